//! Strongly connected components, by Tarjan's algorithm, of a graph in compressed form.

/// A graph on the nodes from 0 on.
#[derive(Debug)]
pub(crate) struct Adjacency {
    /// The successors of node `i` are `heads[starts[i]..starts[i + 1]]`.
    starts: Vec<u32>,
    heads: Vec<u32>,
}

impl Default for Adjacency {
    fn default() -> Self {
        Self { starts: vec![0], heads: Vec::new() }
    }
}

impl Adjacency {
    /// Sorts the edges by counting. A head may be past the last node.
    pub fn new(nodes: usize, edges: impl Iterator<Item = (u32, u32)> + Clone) -> Self {
        let mut starts = vec![0; nodes + 2];
        edges.clone().for_each(|(tail, _)| starts[tail as usize + 2] += 1);
        (1..starts.len()).for_each(|node| starts[node] += starts[node - 1]);
        let mut heads = vec![0; starts[nodes + 1] as usize];
        for (tail, head) in edges {
            let next = &mut starts[tail as usize + 1];
            heads[*next as usize] = head;
            *next += 1;
        }
        starts.pop();
        Self { starts, heads }
    }

    /// Adds the nodes of `other` after its own. The heads stay as they are.
    pub fn append(&mut self, other: Self) {
        if self.len() == 0 {
            return *self = other;
        }
        self.starts.extend(other.starts[1..].iter().map(|start| start + self.heads.len() as u32));
        self.heads.extend(other.heads);
    }

    /// The number of nodes.
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of nodes and edges.
    pub fn size(&self) -> usize {
        self.len() + self.heads.len()
    }

    #[inline]
    pub fn of(&self, node: u32) -> &[u32] {
        &self.heads[self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize]
    }

    /// Whether a component has a cycle, which may be an edge from its one node to itself.
    pub fn is_cyclic(&self, members: &[u32]) -> bool {
        members.len() > 1 || self.of(members[0]).contains(&members[0])
    }

    /// Visits each component that the roots lead to, after all those that it leads to. Its first node is the one
    /// at which it was entered.
    pub fn components(&self, roots: impl IntoIterator<Item = u32>, mut visit: impl FnMut(&[u32])) {
        const UNSEEN: u32 = 0;
        const PLACED: u32 = u32::MAX;
        // By node: the lowest position on the stack, counted from 1, that it is known to lead to.
        let mut low_links = vec![UNSEEN; self.len()];
        let (mut stack, mut path) = (Vec::new(), Vec::new());
        for root in roots {
            let mut entered = Some(root).filter(|&root| low_links[root as usize] == UNSEEN);
            loop {
                if let Some(node) = entered {
                    stack.push(node);
                    low_links[node as usize] = stack.len() as u32;
                    path.push((node, stack.len(), self.of(node)));
                }
                let Some((node, position, remaining)) = path.last_mut() else { break };
                // A successor stays among those that remain while it is searched, so its low link is read afterwards.
                while let [next, rest @ ..] = *remaining
                    && low_links[*next as usize] != UNSEEN
                {
                    low_links[*node as usize] = low_links[*node as usize].min(low_links[*next as usize]);
                    *remaining = rest;
                }
                entered = remaining.first().copied();
                if entered.is_none() {
                    if low_links[*node as usize] as usize == *position {
                        let members = &stack[*position - 1..];
                        members.iter().for_each(|&member| low_links[member as usize] = PLACED);
                        visit(members);
                        stack.truncate(*position - 1);
                    }
                    path.pop();
                }
            }
        }
    }
}
