use std::ops::{Deref, DerefMut};

/// Numbers in a cache line.
const LINE: usize = 8;

/// Numbers that begin on a cache line, so that no SIMD load straddles two.
#[derive(Debug)]
pub(crate) struct Aligned {
    storage: Vec<f64>,
    first: usize,
}

impl Aligned {
    pub fn filled(length: usize, value: f64) -> Self {
        let mut storage = vec![value; length + LINE];
        let first = storage
            .as_ptr()
            .align_offset(LINE * size_of::<f64>())
            .min(LINE);
        storage.truncate(first + length);
        Self { storage, first }
    }
}

impl FromIterator<f64> for Aligned {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        let values: Vec<f64> = values.into_iter().collect();
        let mut aligned = Self::filled(values.len(), 0.0);
        aligned.copy_from_slice(&values);
        aligned
    }
}

impl Deref for Aligned {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        &self.storage[self.first..]
    }
}

impl DerefMut for Aligned {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.first..]
    }
}
