//! Small dense matrices, and the one factorisation that a square-root filter needs.
//!
//! Nothing here squares an entry unscaled, so solutions of size 1e-200 or 1e200 keep their digits.

use std::ops::{Index, IndexMut, Range};

/// The Euclidean norm, without overflow or underflow.
pub fn norm(values: &[f64]) -> f64 {
    let square = dot(values, values);
    if (1e-280..1e280).contains(&square) || square.is_nan() {
        return square.sqrt();
    }
    let largest = values
        .iter()
        .fold(0.0, |largest: f64, value| largest.max(value.abs()));
    if largest == 0.0 || largest.is_infinite() {
        return largest;
    }
    largest
        * values
            .iter()
            .map(|value| (value / largest).powi(2))
            .sum::<f64>()
            .sqrt()
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// `target += factor * source`, over the shorter of the two.
pub fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target += factor * source;
    }
}

/// Indexing gives a row.
#[derive(Debug, Clone)]
pub struct Matrix {
    columns: usize,
    entries: Vec<f64>,
}

impl Matrix {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self {
            columns,
            entries: vec![0.0; rows * columns],
        }
    }

    pub fn identity(size: usize) -> Self {
        let mut matrix = Self::zeros(size, size);
        (0..size).for_each(|i| matrix[i][i] = 1.0);
        matrix
    }

    pub fn rows(&self) -> std::slice::ChunksExact<'_, f64> {
        self.entries.chunks_exact(self.columns)
    }

    pub fn block(&self, rows: Range<usize>, columns: Range<usize>) -> Self {
        let mut entries = Vec::with_capacity(rows.len() * columns.len());
        rows.for_each(|row| entries.extend_from_slice(&self[row][columns.clone()]));
        Self {
            columns: columns.len(),
            entries,
        }
    }

    /// Adds `weights' * self` to `target`.
    pub fn combine_rows(&self, weights: &[f64], target: &mut [f64]) {
        for (&weight, row) in weights.iter().zip(self.rows()) {
            if weight != 0.0 {
                add_scaled(target, weight, row);
            }
        }
    }

    /// Rotates the columns until the first `pivots` rows are lower triangular. This keeps
    /// `self * self'`, and later rows undergo the same rotation.
    pub fn triangularise(&mut self, pivots: usize) {
        let columns = self.columns;
        for pivot in 0..pivots.min(columns) {
            let (row, below) = self.entries[pivot * columns..].split_at_mut(columns);
            let reflector = &mut row[pivot..];
            let length = norm(reflector).copysign(reflector[0]);
            if length == 0.0 {
                continue;
            }
            reflector.iter_mut().for_each(|entry| *entry /= length);
            reflector[0] += 1.0;
            let weight = -1.0 / reflector[0];
            for row in below.chunks_exact_mut(columns) {
                let row = &mut row[pivot..];
                add_scaled(row, weight * dot(row, reflector), reflector);
            }
            reflector.fill(0.0);
            reflector[0] = -length;
        }
    }
}

impl Index<usize> for Matrix {
    type Output = [f64];

    fn index(&self, row: usize) -> &[f64] {
        &self.entries[row * self.columns..][..self.columns]
    }
}

impl IndexMut<usize> for Matrix {
    fn index_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.entries[row * self.columns..][..self.columns]
    }
}

/// `mean + factor * (independent standard normals)`.
#[derive(Debug, Clone)]
pub struct Gaussian {
    pub mean: Vec<f64>,
    pub factor: Matrix,
}

impl Gaussian {
    /// Appends the mean and the lower triangle of a square, triangular factor.
    pub fn pack(&self, store: &mut Vec<f64>) {
        store.extend(&self.mean);
        for (index, row) in self.factor.rows().enumerate() {
            store.extend(&row[..=index]);
        }
    }

    pub fn packed_length(size: usize) -> usize {
        size * (size + 3) / 2
    }

    /// The Gaussian that was packed `index`th into `store`.
    pub fn unpack(store: &[f64], index: usize, size: usize) -> Self {
        let (mean, triangle) = store[index * Self::packed_length(size)..].split_at(size);
        let mut factor = Matrix::zeros(size, size);
        for row in 0..size {
            factor[row][..=row].copy_from_slice(&triangle[row * (row + 1) / 2..][..=row]);
        }
        Self {
            mean: mean.to_vec(),
            factor,
        }
    }
}
