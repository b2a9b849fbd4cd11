//! Coordinates in which the watched walls involve only the leading variables.

use crate::linalg::Matrix;
use crate::normal::{Walls, Whitened};

/// Some of a problem's variables as offset + map · z, where the watched walls see only the first
/// `start.len()` entries of z.
#[derive(Debug, Clone)]
pub(super) struct Frame {
    pub walls: Walls,
    pub map: Matrix,
    pub start: Vec<f64>,
}

impl Frame {
    /// Rotated so that the normals and the map are triangular, which halves the work on both.
    pub fn new(problem: &Whitened, watched: &[usize], variables: &[usize]) -> Self {
        let (mut walls, start) = (problem.walls.select(watched), &problem.start);
        let map = variables.iter().map(|&j| problem.map.row(j));
        let stacked = walls.normals.rows().chain(map).chain([&start[..]]);
        let rotated = Matrix::from_rows(start.len(), stacked).into_triangular();
        let seen = walls.len().min(start.len());
        let start = rotated.row(rotated.height() - 1)[..seen].to_vec();
        let map = rotated.rows().skip(walls.len()).take(variables.len());
        let map = Matrix::from_rows(rotated.width(), map).without_rounding();
        walls.normals =
            Matrix::from_rows(seen, rotated.rows().take(walls.len())).without_rounding();
        Self { walls, map, start }
    }
}
