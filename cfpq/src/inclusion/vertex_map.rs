//! A map from vertices to numbers: a radix tree of three levels, whose pages are made as they are used.

/// The bits of a vertex that choose its slot in a page, and its page in a directory.
const PAGE_BITS: u32 = 8;
const DIRECTORY_BITS: u32 = 10;

/// A missing directory or page has the position 0, where there are only zeros. So a look-up does not branch on them.
#[derive(Default)]
pub(super) struct VertexMap {
    /// Positions in `slots`.
    directories: Vec<u32>,
    /// Directories, which hold positions of pages, and pages, which hold each number plus one.
    slots: Vec<u32>,
}

impl VertexMap {
    #[inline(always)]
    pub fn get(&self, vertex: u32) -> Option<u32> {
        let [top, middle, low] = split(vertex);
        let page = self.slots[*self.directories.get(top)? as usize + middle];
        self.slots[page as usize + low].checked_sub(1)
    }

    /// The vertex's number, which is `new` if it had none.
    #[inline(always)]
    pub fn get_or_insert(&mut self, vertex: u32, new: u32) -> u32 {
        let [top, middle, low] = split(vertex);
        let page = match self.directories.get(top).map_or(0, |&directory| self.slots[directory as usize + middle]) {
            0 => self.add_page(top, middle),
            page => page,
        };
        let slot = &mut self.slots[page as usize + low];
        if *slot == 0 {
            *slot = new + 1;
        }
        *slot - 1
    }

    #[cold]
    fn add_page(&mut self, top: usize, middle: usize) -> u32 {
        self.directories.resize(self.directories.len().max(top + 1), 0);
        if self.directories[top] == 0 {
            self.directories[top] = self.allocate(1 << DIRECTORY_BITS);
        }
        let page = self.allocate(1 << PAGE_BITS);
        self.slots[self.directories[top] as usize + middle] = page;
        page
    }

    fn allocate(&mut self, slots: usize) -> u32 {
        let position = self.slots.len().max(1 << DIRECTORY_BITS);
        self.slots.resize(position + slots, 0);
        position as u32
    }

    pub fn bytes(&self) -> usize {
        4 * (self.directories.len() + self.slots.len())
    }
}

#[inline(always)]
fn split(vertex: u32) -> [usize; 3] {
    let page = vertex >> PAGE_BITS;
    [page >> DIRECTORY_BITS, page % (1 << DIRECTORY_BITS), vertex % (1 << PAGE_BITS)].map(|part| part as usize)
}
