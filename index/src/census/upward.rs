//! Each link between two nodes once, at its end of lower degree. That leaves short lists even at hubs.

use confed_segment::{Array, DiskFault, Space, Spool};

use super::adjacency::Adjacency;
use super::links::{Link, NO_NODE};

pub(super) struct Upward {
    /// Where each node's links start, and where the last end.
    starts: Array<u64>,
    links: Array<Link>,
}

impl Upward {
    pub fn of(adjacency: &Adjacency, space: &Space) -> Result<Self, DiskFault> {
        let rank = |node: u32| (adjacency.links(node).len(), node);
        let (mut starts, mut links, mut own) = (Spool::new(space), Spool::new(space), Vec::<Link>::new());
        for node in adjacency.nodes() {
            own.clear();
            own.extend(
                adjacency
                    .links(node)
                    .iter()
                    .filter(|link| link.neighbour != NO_NODE && rank(link.neighbour) > rank(node)),
            );
            own.sort_unstable_by_key(|link| link.neighbour);
            starts.push(links.len() as u64)?;
            links.extend(&own)?;
        }
        starts.push(links.len() as u64)?;
        Ok(Self { starts: starts.finish()?, links: links.finish()? })
    }

    /// Sorted by neighbour.
    #[inline]
    pub fn links(&self, node: u32) -> &[Link] {
        let starts = self.starts.get(node as usize..node as usize + 2);
        self.links.get(starts[0] as usize..starts[1] as usize)
    }
}
