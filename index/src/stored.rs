//! An index as a member of a data folder holds it: in a segment, and decoded only once somebody reads it.

use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use confed_segment::{Array, Decoder, DiskFault, Encoder, Persistent};

use crate::Index;

#[derive(Clone, Debug)]
pub struct StoredIndex {
    /// With the edits that the log has for it. `None` for an index that has changed since it was sealed.
    stored: Option<(Arc<Image>, Edits)>,
    decoded: Arc<OnceLock<Arc<Index>>>,
}

type Edits = Arc<[Vec<u8>]>;

#[derive(Debug)]
struct Image(Array<u8>);

impl From<Index> for StoredIndex {
    fn from(index: Index) -> Self {
        Self { stored: None, decoded: Arc::new(Arc::new(index).into()) }
    }
}

impl Deref for StoredIndex {
    type Target = Index;

    fn deref(&self) -> &Index {
        self.shared()
    }
}

impl StoredIndex {
    pub fn shared(&self) -> &Arc<Index> {
        self.decoded.get_or_init(|| {
            let (image, edits) = self.stored.as_ref().expect("an index that is not stored has been decoded");
            Index::from_bytes(image.0.all(), edits, u32::MAX).unwrap_or_else(|| image.0.fail()).into()
        })
    }

    /// Takes what [`Index::edits_since`] gave, each for the index before it. Without an `image`, the first is one.
    pub fn edited(image: Option<&Self>, mut edits: Vec<Vec<u8>>) -> Option<Self> {
        let Some(image) = image else {
            let first = edits.drain(..edits.len().min(1)).next()?;
            return Index::from_bytes(&first, &edits, u32::MAX).map(Self::from);
        };
        let (image, earlier) = image.stored.as_ref()?;
        let edits = earlier.iter().cloned().chain(edits).collect();
        Some(Self { stored: Some((image.clone(), edits)), decoded: Arc::default() })
    }

    /// Whether both are clones of one.
    pub fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.decoded, &other.decoded)
    }

    /// Takes the index that was sealed to give this one, so that it need not be decoded again.
    pub fn succeed(&mut self, original: &Self) {
        if original.decoded.get().is_some() {
            self.decoded = original.decoded.clone();
        }
    }
}

impl Persistent for Image {
    fn save(&self, out: &mut Encoder) -> Result<(), DiskFault> {
        out.array(&self.0)
    }

    fn load(input: &mut Decoder<'_>) -> Option<Self> {
        input.array().map(Self)
    }
}

impl Persistent for StoredIndex {
    fn save(&self, out: &mut Encoder) -> Result<(), DiskFault> {
        match &self.stored {
            Some((image, edits)) if edits.is_empty() => out.shared(image),
            _ => out.shared(&Arc::new(Image(self.to_bytes().into()))),
        }
    }

    fn load(input: &mut Decoder<'_>) -> Option<Self> {
        Some(Self { stored: Some((input.shared()?, Arc::default())), decoded: Arc::default() })
    }
}
