use crate::Error;
use crate::error::{check_finite, check_length};

/// Observations of the function, or of one of its derivatives, that share a noise level.
///
/// Points may repeat and come in any order. With several inputs, `x` holds one point after another.
#[derive(Debug, Clone)]
pub struct Observations {
    pub(super) x: Vec<f64>,
    pub(super) y: Vec<f64>,
    pub(super) orders: Vec<usize>,
    pub(super) noise: Option<f64>,
}

impl Observations {
    /// The function's values `y` at the points `x`, with noise to be estimated.
    pub fn values(x: &[f64], y: &[f64]) -> Self {
        Self::derivatives(&[], x, y)
    }

    /// First derivatives along the first input.
    pub fn slopes(x: &[f64], y: &[f64]) -> Self {
        Self::derivatives(&[1], x, y)
    }

    /// Derivatives of these orders, one for each input: `[0, 1]` is the slope along the second.
    /// Hats have derivatives up to the first order, and splines up to the third.
    pub fn derivatives(orders: &[usize], x: &[f64], y: &[f64]) -> Self {
        Self {
            x: x.to_vec(),
            y: y.to_vec(),
            orders: orders.to_vec(),
            noise: None,
        }
    }

    /// Fixes the standard deviation of the noise. With zero, every draw passes through the data.
    #[must_use]
    pub fn noise(mut self, sd: f64) -> Self {
        self.noise = Some(sd);
        self
    }

    pub(super) fn is_exact(&self) -> bool {
        self.noise == Some(0.0)
    }

    pub(super) fn is_of_values(&self) -> bool {
        self.orders.iter().all(|&order| order == 0)
    }

    pub(super) fn points(&self) -> impl Iterator<Item = (&[f64], f64)> {
        let inputs = self.x.len().checked_div(self.y.len()).unwrap_or(1);
        self.x.chunks_exact(inputs).zip(self.y.iter().copied())
    }

    /// Checked, and sorted so that the order of the rows cannot change even the rounding.
    pub(super) fn sorted(&self, inputs: usize) -> Result<Self, Error> {
        check_length("x", self.x.len(), inputs * self.y.len())?;
        check_length("the list of orders", self.orders.len().max(inputs), inputs)?;
        check_finite("x", &self.x)?;
        check_finite("y", &self.y)?;
        if let Some(noise) = self
            .noise
            .filter(|noise| !(0.0..f64::INFINITY).contains(noise))
        {
            return Err(Error::setting(
                "the noise",
                noise,
                "zero or a positive number",
            ));
        }
        let mut rows: Vec<(&[f64], f64)> = self.points().collect();
        rows.sort_unstable_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
        if self.is_exact() {
            rows.dedup();
        }
        Ok(Self {
            x: rows.iter().flat_map(|(x, _)| x.iter().copied()).collect(),
            y: rows.iter().map(|&(_, y)| y).collect(),
            orders: self.orders.clone(),
            noise: self.noise,
        })
    }
}
