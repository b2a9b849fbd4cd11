//! Coordinates in which the watched walls involve only the leading variables.

use crate::linalg::Matrix;
use crate::normal::{Walls, Whitened};

/// x = offset + map · z, where the watched walls see the first `start.len()` entries of z.
#[derive(Debug, Clone)]
pub(super) struct Frame {
    pub walls: Walls,
    pub map: Matrix,
    pub start: Vec<f64>,
}

impl Frame {
    /// The problem's own coordinates: free to set up, dearer to run in.
    pub fn plain(problem: &Whitened, watched: &[usize], start: &[f64]) -> Self {
        Self {
            walls: problem.walls.select(watched),
            map: problem.map.clone(),
            start: start.to_vec(),
        }
    }

    /// Rotated so that the normals and the map are triangular, which halves the work on both.
    pub fn triangular(problem: &Whitened, watched: &[usize], start: &[f64]) -> Self {
        let mut walls = problem.walls.select(watched);
        let rank = problem.rank();
        let stacked = walls
            .normals
            .rows()
            .chain(problem.map.rows())
            .chain([start]);
        let rotated = Matrix::from_rows(rank, stacked).into_triangular();
        let seen = walls.len().min(rank);
        let start = rotated.row(rotated.height() - 1)[..seen].to_vec();
        let map = rotated.rows().skip(walls.len()).take(problem.map.height());
        let map = Matrix::from_rows(rank, map).without_rounding();
        walls.normals =
            Matrix::from_rows(seen, rotated.rows().take(walls.len())).without_rounding();
        Self { walls, map, start }
    }
}
