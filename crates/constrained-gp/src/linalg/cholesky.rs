use faer::Par;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor as llt;

use super::{Matrix, dot};

/// A residual correlation beyond this is not put down to rounding.
const INDEFINITE: f64 = 1e-7;

/// The lower factor of a positive definite matrix.
pub(crate) fn cholesky(mut matrix: Matrix) -> Option<Matrix> {
    let size = matrix.height();
    let scratch = llt::cholesky_in_place_scratch::<f64>(size, Par::Seq, Default::default());
    llt::cholesky_in_place(
        matrix.view_mut(),
        Default::default(),
        Par::Seq,
        MemStack::new(&mut MemBuffer::new(scratch)),
        Default::default(),
    )
    .ok()?;
    for i in 0..size {
        matrix.row_mut(i)[i + 1..].fill(0.0);
    }
    Some(matrix)
}

/// `factor · factorᵀ` is the matrix, and rows `pivots` of the factor form a lower triangle.
pub(crate) struct Pivoted {
    pub factor: Matrix,
    pub pivots: Vec<usize>,
}

/// Factors a positive semi-definite matrix with as many columns as its numerical rank, which is
/// judged on the correlations so that units do not matter. Fails with a variable that shows the
/// matrix to be indefinite.
pub(crate) fn pivoted_cholesky(matrix: &Matrix) -> Result<Pivoted, usize> {
    let size = matrix.height();
    let largest = (0..size).map(|i| matrix[(i, i)]).fold(0.0, f64::max);
    let sds: Vec<f64> = (0..size).map(|i| matrix[(i, i)].max(0.0).sqrt()).collect();
    for i in (0..size).filter(|&i| sds[i] == 0.0) {
        if matrix
            .row(i)
            .iter()
            .any(|entry| entry.abs() > 1e-12 * largest)
        {
            return Err(i);
        }
    }
    let correlation = |i: usize, j: usize| matrix[(i, j)] / sds[i] / sds[j];
    let mut left: Vec<usize> = (0..size).filter(|&i| sds[i] > 0.0).collect();
    let mut residual = vec![1.0_f64; size];
    let mut factor = Matrix::zeros(size, size);
    let mut pivots = Vec::new();
    let mut noise = (4.0 + size as f64 / 4.0) * f64::EPSILON;
    while let Some(place) = (0..left.len())
        .rev()
        .max_by(|&a, &b| residual[left[a]].total_cmp(&residual[left[b]]))
    {
        if residual[left[place]] <= noise {
            break;
        }
        let (pivot, rank) = (left.remove(place), pivots.len());
        let root = residual[pivot].sqrt();
        factor[(pivot, rank)] = root;
        for &i in &left {
            let known = dot(&factor.row(i)[..rank], factor.row(pivot));
            let entry = (correlation(pivot, i) - known) / root;
            factor[(i, rank)] = entry;
            residual[i] -= entry * entry;
            // A negative residual measures the matrix's own errors; smaller pivots would amplify them.
            noise = noise.max(-4.0 * residual[i]);
        }
        pivots.push(pivot);
    }
    let rank = pivots.len();
    for (place, &i) in left.iter().enumerate() {
        let unexplained = |j: usize| correlation(i, j) - dot(&factor.row(i)[..rank], factor.row(j));
        if !left[..=place]
            .iter()
            .all(|&j| unexplained(j).abs() <= INDEFINITE)
        {
            return Err(i);
        }
    }
    let factor = Matrix::from_fn(size, rank, |i, j| sds[i] * factor[(i, j)]);
    Ok(Pivoted { factor, pivots })
}
