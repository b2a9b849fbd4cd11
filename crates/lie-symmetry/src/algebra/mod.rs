//! Finite-dimensional Lie algebras of generators.

mod probe;
mod solvable;

pub(crate) use probe::{Probe, Region};

use self::probe::TOLERANCE;
use crate::error::{expect_point, require};
use crate::sample::point_where;
use crate::span::{Span, norm};
use crate::symbolic::{balanced_scales, snap, tidy};
use crate::{Error, Generator};

const MAX_DIMENSION: usize = 16;

/// A basis X_0, X_1, ... of generators that is closed under the bracket, with its structure constants.
///
/// ```
/// use lie_symmetry::Algebra;
/// let sl2 = Algebra::new(vec!["1, 1".parse()?, "x, y".parse()?, "x^2, y^2".parse()?])?;
/// assert_eq!(sl2.bracket(0, 2), [0.0, 2.0, 0.0]);
/// assert!(!sl2.is_solvable());
/// let borel = &sl2.solvable_subalgebras(2)[0];
/// assert_eq!(borel.generators()[1].to_string(), "x, y");
/// assert_eq!(borel.bracket(0, 1), [1.0, 0.0]);
/// # Ok::<(), lie_symmetry::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Algebra {
    basis: Vec<Generator>,
    /// The coordinates of `[X_i, X_j]`, at `i * dimension + j`.
    brackets: Vec<Vec<f64>>,
}

impl Algebra {
    /// The algebra with this basis, of at most 16 generators. It fails if they are dependent, or
    /// if a bracket leaves their span.
    pub fn new(basis: Vec<Generator>) -> Result<Algebra, Error> {
        let region = region_of(&basis, None)?;
        Algebra::in_region(basis, region)
    }

    /// As [`new`](Algebra::new), on the branches that the generators have at `point` = `[x, y]`.
    pub fn near(basis: Vec<Generator>, point: &[f64]) -> Result<Algebra, Error> {
        expect_point(point, 2)?;
        let region = region_of(&basis, Some([point[0], point[1]]))?;
        Algebra::in_region(basis, region)
    }

    /// The smallest algebra that holds these independent generators, if its dimension is at most 16.
    ///
    /// ```
    /// let algebra = lie_symmetry::Algebra::generated_by(vec!["1, 0".parse()?, "-y, x".parse()?])?;
    /// assert_eq!(algebra.generators()[2].to_string(), "0, 1");
    /// # Ok::<(), lie_symmetry::Error>(())
    /// ```
    pub fn generated_by(generators: Vec<Generator>) -> Result<Algebra, Error> {
        let region = region_of(&generators, None)?;
        Algebra::closure(generators, region, MAX_DIMENSION)
    }

    pub(crate) fn closure(
        mut basis: Vec<Generator>,
        region: Region,
        limit: usize,
    ) -> Result<Algebra, Error> {
        loop {
            match Algebra::in_region(basis.clone(), region) {
                Err(Error::NotClosed { first, second }) if basis.len() < limit => {
                    let bracket = basis[first].bracket(&basis[second]);
                    if bracket.complexity() > 2000 {
                        return Err(Error::NotClosed { first, second });
                    }
                    basis.push(bracket.normalised());
                }
                done => return done,
            }
        }
    }

    fn in_region(basis: Vec<Generator>, region: Region) -> Result<Algebra, Error> {
        let n = basis.len();
        require(
            n <= MAX_DIMENSION,
            "there are more than 16 generators",
            "give fewer",
        )?;
        let probe = Probe::new(&basis, region);
        let dependent = Error::Invalid {
            cause: "the generators are linearly dependent",
            remedy: "leave one out",
        };
        let span = probe.span().ok_or(dependent)?;
        let scales: Vec<f64> = (0..n).map(|k| probe.generator(k).scale).collect();
        let mut brackets = vec![vec![0.0; n]; n * n];
        for (first, second) in pairs(n) {
            let bracket = probe.bracket(first, second);
            let (combination, residual) = span.fit(bracket.values);
            if residual.is_nan() || residual > TOLERANCE {
                return Err(Error::NotClosed { first, second });
            }
            for (k, c) in combination
                .into_iter()
                .filter(|(_, c)| c.abs() > 0.01 * TOLERANCE)
            {
                let constant = snap(c * bracket.scale / scales[k]);
                (
                    brackets[first * n + second][k],
                    brackets[second * n + first][k],
                ) = (constant, -constant);
            }
        }
        Ok(Algebra { basis, brackets })
    }

    /// The number of generators in the basis.
    pub fn dimension(&self) -> usize {
        self.basis.len()
    }

    /// The basis.
    pub fn generators(&self) -> &[Generator] {
        &self.basis
    }

    /// The structure constants c_k in `[X_i, X_j]` = sum of c_k X_k.
    ///
    /// # Panics
    /// If an index is not below the dimension.
    pub fn bracket(&self, i: usize, j: usize) -> &[f64] {
        &self.brackets[i * self.dimension()..][..self.dimension()][j]
    }

    /// Whether every bracket is zero.
    pub fn is_abelian(&self) -> bool {
        self.brackets
            .iter()
            .flatten()
            .all(|constant| *constant == 0.0)
    }

    /// Whether the derived series ends in zero.
    pub fn is_solvable(&self) -> bool {
        self.derived_series()
            .last()
            .is_some_and(|last| last.dimension() == 0)
    }

    /// This algebra, the span of its brackets, the span of theirs, and so on while they shrink.
    ///
    /// ```
    /// let motions = lie_symmetry::Algebra::new(vec!["1, 0".parse()?, "0, 1".parse()?, "-y, x".parse()?])?;
    /// let dimensions: Vec<_> = motions.derived_series().iter().map(|term| term.dimension()).collect();
    /// assert_eq!(dimensions, [3, 2, 0]);
    /// # Ok::<(), lie_symmetry::Error>(())
    /// ```
    pub fn derived_series(&self) -> Vec<Algebra> {
        let mut series = vec![self.clone()];
        loop {
            let last = &series[series.len() - 1];
            let mut span = Span::default();
            let brackets = pairs(last.dimension()).map(|(i, j)| last.bracket(i, j).to_vec());
            let basis: Vec<Vec<f64>> = brackets
                .filter(|vector| span.extend(vector, TOLERANCE))
                .collect();
            match last.subalgebra(&basis) {
                Some(derived) if derived.dimension() < last.dimension() => series.push(derived),
                _ => return series,
            }
        }
    }

    /// The bracket of two elements given by coordinates. Entries that cancel to rounding are zero.
    fn commutator(&self, u: &[f64], v: &[f64]) -> Vec<f64> {
        let mut sums = vec![(0.0, 0.0); self.dimension()];
        let nonzero = |vector: &[f64]| {
            vector
                .iter()
                .copied()
                .enumerate()
                .filter(|(_, c)| *c != 0.0)
                .collect::<Vec<_>>()
        };
        let right = nonzero(v);
        for (i, a) in nonzero(u) {
            for &(j, b) in &right {
                for (sum, constant) in sums.iter_mut().zip(self.bracket(i, j)) {
                    *sum = (sum.0 + a * b * constant, sum.1 + (a * b * constant).abs());
                }
            }
        }
        sums.into_iter()
            .map(|(sum, size)| if sum.abs() <= 1e-11 * size { 0.0 } else { sum })
            .collect()
    }

    /// The subalgebra with a basis along these coordinate vectors, if they span one.
    fn subalgebra(&self, directions: &[Vec<f64>]) -> Option<Algebra> {
        let n = directions.len();
        let (mut basis, mut vectors, mut span) = (Vec::new(), Vec::new(), Span::default());
        for direction in directions {
            let combine = |vector: &[f64]| {
                Generator::combination(vector.iter().copied().zip(&self.basis)).map(tidy)
            };
            let scale = combine(direction).normalising_scale();
            let vector: Vec<f64> = direction.iter().map(|c| snap(c * scale)).collect();
            span.extend(&vector, TOLERANCE).then_some(())?;
            basis.push(combine(&vector));
            vectors.push(vector);
        }
        let mut brackets = vec![vec![0.0; n]; n * n];
        for (i, j) in pairs(n) {
            let bracket = self.commutator(&vectors[i], &vectors[j]);
            let size = norm(&bracket);
            let (combination, residual) = span.fit(bracket);
            (residual <= TOLERANCE * size).then_some(())?;
            for (k, c) in combination
                .into_iter()
                .filter(|&(k, c)| c.abs() * norm(&vectors[k]) > 1e-11 * size)
            {
                (brackets[i * n + j][k], brackets[j * n + i][k]) = (snap(c), -snap(c));
            }
        }
        Some(Algebra { basis, brackets })
    }
}

fn pairs(n: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..n).flat_map(|j| (0..j).map(move |i| (i, j)))
}

fn region_of(generators: &[Generator], centre: Option<[f64; 2]>) -> Result<Region, Error> {
    let parts: Vec<_> = generators
        .iter()
        .flat_map(|generator| generator.parts().clone())
        .collect();
    let scales = balanced_scales(&parts, None);
    let defined = |point: &[f64]| parts.iter().all(|part| part.eval(point).abs() < 1e100);
    let centre = centre.or_else(|| point_where(&scales, defined).map(|point| [point[0], point[1]]));
    let centre = centre.ok_or(Error::Undefined {
        point: scales.to_vec(),
    })?;
    Ok(Region {
        centre,
        reach: [0, 1].map(|i| centre[i].abs().max(scales[i])),
    })
}
