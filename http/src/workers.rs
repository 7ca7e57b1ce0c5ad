//! The threads that requests run on. One is started when none is idle, and ends after a while without work.
//!
//! tokio's own pool queues a job when it cannot start a thread, behind stalled clients perhaps. This one refuses it.

use std::sync::Arc;
use std::sync::mpsc::{self, Sender};
use std::thread::{self, ThreadId};
use std::time::Duration;

use confed_query::Error;
use parking_lot::Mutex;
use tokio::runtime::Handle;

const LINGER: Duration = Duration::from_secs(10);

type Job = Box<dyn FnOnce() + Send>;

/// The idle ones, the latest last.
#[derive(Clone, Default)]
pub(crate) struct Workers(Arc<Mutex<Vec<Idle>>>);

struct Idle {
    thread: ThreadId,
    jobs: Sender<Job>,
}

impl Workers {
    /// The job may use the caller's runtime.
    pub fn run(&self, job: impl FnOnce() + Send + 'static) -> Result<(), Error> {
        let (job, idle): (Job, _) = (Box::new(job), self.0.lock().pop());
        if let Some(worker) = idle {
            worker.jobs.send(job).expect("a worker that was taken off the list waits for its job");
            return Ok(());
        }
        let (workers, runtime) = (self.clone(), Handle::current());
        confed_query::spawn(move || {
            let _runtime = runtime.enter();
            workers.work(job);
        })
    }

    fn work(&self, first: Job) {
        let ((jobs, received), thread, mut next) = (mpsc::channel(), thread::current().id(), Some(first));
        while let Some(job) = next {
            job();
            self.0.lock().push(Idle { thread, jobs: jobs.clone() });
            next = received.recv_timeout(LINGER).ok().or_else(|| {
                let has_left = self.0.lock().extract_if(.., |idle| idle.thread == thread).next().is_some();
                if has_left { None } else { received.recv().ok() }
            });
        }
    }
}
