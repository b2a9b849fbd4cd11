//! Correlations as functions of the distance in lengths, r = |x - z| / length.

/// A stationary correlation function of one variable.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Correlation {
    /// exp(-r²/2). Paths are analytic.
    SquaredExponential,
    /// exp(-r). Paths are continuous and nowhere differentiable.
    Matern12,
    /// (1 + s) exp(-s) with s = √3 r. Paths have one derivative.
    Matern32,
    /// (1 + s + s²/3) exp(-s) with s = √5 r. Paths have two derivatives.
    Matern52,
    /// (1 + s + 2s²/5 + s³/15) exp(-s) with s = √7 r. Paths have three derivatives.
    Matern72,
}

impl Correlation {
    /// Every correlation function, roughest first.
    pub const ALL: &[Self] = &[
        Self::Matern12,
        Self::Matern32,
        Self::Matern52,
        Self::Matern72,
        Self::SquaredExponential,
    ];

    /// The correlation of two points `r` lengths apart. The sign of `r` is ignored.
    #[inline]
    pub fn at(self, r: f64) -> f64 {
        match self.matern_form() {
            None => (-0.5 * r * r).exp(),
            Some((rate, polynomial)) => {
                // exp(-800) is zero already; the cap keeps infinity times zero out.
                let s = (rate * r.abs()).clamp(0.0, 800.0);
                polynomial.iter().rev().fold(0.0, |sum, c| sum * s + c) * (-s).exp()
            }
        }
    }

    /// How many derivatives a path has, or `None` if it has them all.
    pub fn derivatives(self) -> Option<usize> {
        self.matern_form()
            .map(|(_, polynomial)| polynomial.len() - 1)
    }

    /// A Matérn correlation as p(s) exp(-s) with s = rate · r: the rate, and the coefficients of p
    /// from the constant up. `None` for the squared exponential.
    #[inline]
    pub fn matern_form(self) -> Option<(f64, &'static [f64])> {
        match self {
            Self::SquaredExponential => None,
            Self::Matern12 => Some((1.0, &[1.0])),
            Self::Matern32 => Some((3f64.sqrt(), &[1.0, 1.0])),
            Self::Matern52 => Some((5f64.sqrt(), &[1.0, 1.0, 1.0 / 3.0])),
            Self::Matern72 => Some((7f64.sqrt(), &[1.0, 1.0, 0.4, 1.0 / 15.0])),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Bochner's theorem: the correlation is the cosine transform of its spectral density.
    #[test]
    fn correlations_match_their_spectral_densities() {
        for &correlation in &Correlation::ALL[1..] {
            let density = |w: f64| match correlation.derivatives() {
                None => (-0.5 * w * w).exp(),
                Some(p) => (1.0 + w * w / (2 * p + 1) as f64).powi(-(p as i32) - 1),
            };
            let transform = |r: f64| -> f64 {
                let frequencies = (0..20_000).map(|i| 0.05 * (f64::from(i) + 0.5));
                frequencies.map(|w| density(w) * (w * r).cos()).sum()
            };
            for r in [0.3, -1.0, 2.5] {
                let error = correlation.at(r) - transform(r) / transform(0.0);
                assert!(error.abs() < 1e-8, "{correlation:?} at {r}: {error}");
            }
        }
        assert_eq!(Correlation::Matern12.at(-2.0), (-2f64).exp());
    }

    #[test]
    fn correlations_run_from_one_to_zero() {
        for correlation in Correlation::ALL {
            assert_eq!(correlation.at(0.0), 1.0);
            assert_eq!(correlation.at(1e200), 0.0);
            assert_eq!(correlation.at(f64::INFINITY), 0.0);
        }
    }
}
