//! A numerical check of the group axioms.

use super::Group;
use crate::Error;
use crate::error::require;

/// The relative mismatch that the axioms are allowed.
const TOLERANCE: f64 = 1e-9;
const MAX_PARAMETERS: usize = 32;

fn expect_equal(axiom: &'static str, left: &[f64], right: &[f64], scale: f64) -> Result<(), Error> {
    for (a, b) in left.iter().zip(right) {
        let residual = (a - b).abs();
        if residual.is_nan() || residual > TOLERANCE * a.abs().max(b.abs()).max(scale) {
            return Err(Error::NotAGroup { axiom, residual });
        }
    }
    Ok(())
}

impl Group {
    /// Checks the axioms at `point`, for every choice from up to 32 `parameters`: the law has an
    /// identity, is associative and has inverses; the identity fixes the point;
    /// X(X(x, a), b) = X(x, phi(a, b)); and each map is undone by its inverse's.
    ///
    /// ```
    /// use lie_symmetry::{Error, Group};
    /// let not_additive = Group::parse("x + eps^3", &["x"], "eps")?;
    /// let fault = not_additive.check_axioms(&[1.0], &[0.5]);
    /// assert!(matches!(fault, Err(Error::NotAGroup { axiom: "composition", .. })));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn check_axioms(&self, point: &[f64], parameters: &[f64]) -> Result<(), Error> {
        require(
            (1..=MAX_PARAMETERS).contains(&parameters.len()),
            "there are not 1 to 32 parameters",
            "give that many",
        )?;
        let (law, identity) = (&self.law, self.law.identity());
        let image = |steps: &[f64]| {
            let mut image = point.to_vec();
            steps
                .iter()
                .try_for_each(|&eps| self.apply(&mut image, eps).map(drop))
                .map(|()| image)
        };
        let largest = |values: &[f64]| {
            values
                .iter()
                .fold(0.0_f64, |most, value| most.max(value.abs()))
        };
        let (unit, pairs) = (largest(parameters), || {
            parameters
                .iter()
                .flat_map(|&a| parameters.iter().map(move |&b| (a, b)))
        });
        for &a in parameters {
            expect_equal(
                "identity",
                &[law.compose(a, identity), law.compose(identity, a)],
                &[a, a],
                unit,
            )?;
        }
        for ((a, b), &c) in pairs().flat_map(|pair| parameters.iter().map(move |c| (pair, c))) {
            let sides = [
                law.compose(law.compose(a, b), c),
                law.compose(a, law.compose(b, c)),
            ];
            expect_equal("associativity", &sides[..1], &sides[1..], unit)?;
        }
        expect_equal("identity", &image(&[identity])?, point, largest(point))?;
        for (a, b) in pairs() {
            let scale = largest(point).max(largest(&image(&[a])?));
            expect_equal(
                "composition",
                &image(&[a, b])?,
                &image(&[law.compose(a, b)])?,
                scale,
            )?;
        }
        for &a in parameters {
            let inverse = law.inverse(a).map_err(|_| Error::NotAGroup {
                axiom: "inverse",
                residual: f64::INFINITY,
            })?;
            expect_equal(
                "inverse",
                &[law.compose(a, inverse), law.compose(inverse, a)],
                &[identity; 2],
                unit,
            )?;
            expect_equal(
                "bijection",
                &image(&[a, inverse])?,
                point,
                largest(point).max(largest(&image(&[a])?)),
            )?;
        }
        Ok(())
    }
}
