//! Holds back the start of an answer that rests on remote stores, so that their failure is an error and not a broken answer.

use std::collections::BTreeSet;
use std::io::{self, Write};

use confed_catalog::{Addressee, RemoteFailure};
use confed_limits::Held;
use confed_plan::{MemberService, Op, Step};
use confed_sparql::algebra::NamedBy;
use confed_store::MemberId;

use crate::{Error, Prepared};

/// From this size on an answer is passed on as it comes, once all its stores are known to be up.
const MAX_HELD: usize = 8 << 20;

pub(super) struct HeldBack<'a> {
    query: &'a Prepared,
    out: &'a mut dyn Write,
    /// `None` once it has been passed on.
    held: Option<(Vec<u8>, Held<'a>)>,
    /// What a write has failed for, which [`io::Error`] cannot carry.
    pub error: Option<Error>,
}

impl<'a> HeldBack<'a> {
    pub fn new(query: &'a Prepared, out: &'a mut dyn Write) -> Result<Self, Error> {
        Ok(Self { query, out, held: Some((Vec::new(), query.setting.budget.hold(0)?)), error: None })
    }

    pub fn release(&mut self) -> io::Result<()> {
        self.held.take().map_or(Ok(()), |(bytes, _memory)| self.out.write_all(&bytes))
    }

    /// Gives whether the bytes are held.
    fn hold(&mut self, bytes: &[u8]) -> Result<bool, Error> {
        let Some((held, memory)) = &mut self.held else { return Ok(false) };
        let limit = MAX_HELD.min(self.query.setting.federation.limits().request_memory() / 16);
        if held.len() + bytes.len() > limit {
            return self.query.check_stores().map(|()| false);
        }
        if held.len() + bytes.len() > held.capacity() {
            held.reserve(bytes.len());
            memory.resize(held.capacity())?;
        }
        held.extend_from_slice(bytes);
        Ok(true)
    }
}

impl Write for HeldBack<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self.hold(bytes) {
            Ok(true) => Ok(bytes.len()),
            Ok(false) => self.release().and_then(|()| self.out.write(bytes)),
            Err(error) => Err(io::Error::other(self.error.insert(error).to_string())),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        if self.held.is_some() { Ok(()) } else { self.out.flush() }
    }
}

impl Prepared {
    /// Fails if a store is down that the query cannot do without.
    fn check_stores(&self) -> Result<(), Error> {
        let mut members =
            BTreeSet::from_iter(self.plan.fragments.iter().flat_map(|fragment| &fragment.stores).copied());
        members.retain(|&member| !self.setting.request.partial && !may_be_spared(&self.plan.steps, member));
        let addressee =
            |member: MemberId| Some(Addressee::Member(self.snapshot[member].name(), self.snapshot[member].source()?));
        match self
            .setting
            .dispatcher
            .find_down(&Vec::from_iter(members.into_iter().filter_map(addressee)), &self.setting.budget)?
        {
            Some((store, cause)) => {
                Err(RemoteFailure::Member { store: store.to_owned(), cause: cause.to_string() }.into())
            }
            None => Ok(()),
        }
    }
}

/// Whether a `SERVICE` to the member is silent, or runs only for rows that name it.
fn may_be_spared(steps: &[Step], member: MemberId) -> bool {
    steps.iter().any(|step| match &step.op {
        Op::MemberService(MemberService { member: own, silent, named_by, .. }) if *own == member => {
            *silent || matches!(named_by, Some(NamedBy::Bound(_)))
        }
        other => other.pipelines().iter().any(|steps| may_be_spared(steps, member)),
    })
}
