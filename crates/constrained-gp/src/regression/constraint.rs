use super::evidence::Units;
use super::grid::Grid;
use crate::Error;
use crate::error::{check_count, check_finite, check_length};
use crate::normal::Terms;

const FREE: f64 = f64::INFINITY;
const EVERYWHERE: (f64, f64) = (-FREE, FREE);

/// Something that every draw of a [`Regression`](crate::Regression) obeys, between the
/// observations as well as at them. Shapes refer to the first input unless [`along`](Self::along)
/// names another.
#[derive(Debug, Clone)]
pub struct Constraint {
    form: Form,
    lower: f64,
    upper: f64,
    input: usize,
    range: (f64, f64),
}

#[derive(Debug, Clone, PartialEq)]
enum Form {
    Derivative(usize),
    Sum { points: Vec<f64>, weights: Vec<f64> },
}

/// `lower <= terms · coefficients <= upper`, in standard units.
#[derive(Debug, Clone)]
pub(super) struct Limit {
    pub terms: Terms,
    pub lower: f64,
    pub upper: f64,
}

impl Constraint {
    fn new(form: Form, lower: f64, upper: f64) -> Self {
        Self {
            form,
            lower,
            upper,
            input: 0,
            range: EVERYWHERE,
        }
    }

    /// f >= `lower`.
    pub fn at_least(lower: f64) -> Self {
        Self::new(Form::Derivative(0), lower, FREE)
    }

    /// f <= `upper`.
    pub fn at_most(upper: f64) -> Self {
        Self::new(Form::Derivative(0), -FREE, upper)
    }

    /// f never falls.
    pub fn increasing() -> Self {
        Self::slope(0.0, FREE)
    }

    /// f never rises.
    pub fn decreasing() -> Self {
        Self::slope(-FREE, 0.0)
    }

    /// `lower` <= f′ <= `upper`. Either may be infinite.
    pub fn slope(lower: f64, upper: f64) -> Self {
        Self::new(Form::Derivative(1), lower, upper)
    }

    /// f′ never falls. With several inputs this is convexity along one of them.
    pub fn convex() -> Self {
        Self::new(Form::Derivative(2), 0.0, FREE)
    }

    /// f′ never rises.
    pub fn concave() -> Self {
        Self::new(Form::Derivative(2), -FREE, 0.0)
    }

    /// `lower` <= Σ `weights[i]` f(`points[i]`) <= `upper`. Either limit may be infinite, and they
    /// may be equal. With several inputs, `points` holds one point after another.
    pub fn linear(points: &[f64], weights: &[f64], lower: f64, upper: f64) -> Self {
        Self::new(
            Form::Sum {
                points: points.to_vec(),
                weights: weights.to_vec(),
            },
            lower,
            upper,
        )
    }

    /// Applies the shape, and [`within`](Self::within), to this input (counting from 0).
    #[must_use]
    pub fn along(mut self, input: usize) -> Self {
        self.input = input;
        self
    }

    /// Requires a shape or bound only where the input is between `from` and `to`. It extends to
    /// the basis functions that overlap that interval.
    #[must_use]
    pub fn within(mut self, from: f64, to: f64) -> Self {
        self.range = (from, to);
        self
    }

    pub(super) fn check(&self, inputs: usize) -> Result<(), Error> {
        check_count("a constraint's input", self.input, 0, inputs - 1)?;
        if self.lower.is_nan() || self.upper.is_nan() {
            return Err(Error::setting("a constraint's limit", f64::NAN, "a number"));
        }
        if self.range.0.partial_cmp(&self.range.1) != Some(std::cmp::Ordering::Less) {
            let allowed = format!("above its start, {}", self.range.0);
            return Err(Error::setting(
                "the end of a constraint's interval",
                self.range.1,
                allowed,
            ));
        }
        if let Form::Sum { points, weights } = &self.form {
            check_length(
                "a constraint's list of points",
                points.len(),
                inputs * weights.len(),
            )?;
            check_finite("a constraint's weights", weights)?;
        }
        Ok(())
    }

    fn holds_everywhere(&self, order: usize) -> bool {
        self.form == Form::Derivative(order) && self.range == EVERYWHERE
    }

    /// The limits on coefficients that enforce this constraint, given `all` that are imposed.
    pub(super) fn limits(
        &self,
        all: &[Self],
        grid: &Grid,
        units: Units,
    ) -> Result<Vec<Limit>, Error> {
        let (forms, shift, stretch) = match &self.form {
            Form::Derivative(order) => {
                let forms: Vec<Vec<Terms>> = (0..grid.axes.len())
                    .map(|input| self.forms(*order, input, all, grid))
                    .collect();
                let shift = if *order == 0 { units.centre } else { 0.0 };
                let stretch = if *order == 1 {
                    grid.axes[self.input].width()
                } else {
                    1.0
                };
                (grid.products(&forms), shift, stretch)
            }
            Form::Sum { points, weights } => {
                let (mut sum, mut terms) = (vec![0.0; grid.size()], Terms::new());
                for (point, weight) in points.chunks_exact(grid.axes.len()).zip(weights) {
                    grid.weights(point, &[], &mut terms)?;
                    terms.iter().for_each(|&(j, part)| sum[j] += weight * part);
                }
                let terms = sum
                    .into_iter()
                    .enumerate()
                    .filter(|&(_, weight)| weight != 0.0);
                (
                    vec![terms.collect()],
                    units.centre * weights.iter().sum::<f64>(),
                    1.0,
                )
            }
        };
        let [lower, upper] =
            [self.lower, self.upper].map(|limit| (limit - shift) * stretch / units.unit);
        Ok(forms
            .into_iter()
            .map(|terms| Limit {
                terms,
                lower,
                upper,
            })
            .collect())
    }

    /// This constraint's factors along one input. What is known to rise or fall along it needs
    /// limiting only at one end.
    fn forms(&self, order: usize, input: usize, all: &[Self], grid: &Grid) -> Vec<Terms> {
        let (own_order, range) = if input == self.input {
            (order, self.range)
        } else {
            (0, EVERYWHERE)
        };
        let mut forms = grid.axes[input].differences(own_order, range);
        let one_sided = self.lower == -FREE || self.upper == FREE;
        if one_sided && own_order == order && !forms.is_empty() {
            let mut trends = all
                .iter()
                .filter(|other| other.input == input && other.holds_everywhere(order + 1));
            if let Some(trend) = trends.find(|other| other.lower >= 0.0 || other.upper <= 0.0) {
                let first_decides = (trend.lower >= 0.0) == (self.upper == FREE);
                let end = if first_decides { 0 } else { forms.len() - 1 };
                return vec![forms.swap_remove(end)];
            }
        }
        forms
    }
}

/// The bounds that hold for the function everywhere.
pub(super) fn overall_bounds(constraints: &[Constraint]) -> (f64, f64) {
    let bounds = constraints
        .iter()
        .filter(|constraint| constraint.holds_everywhere(0));
    bounds.fold(EVERYWHERE, |(lower, upper), bound| {
        (lower.max(bound.lower), upper.min(bound.upper))
    })
}

/// Removes the dips that rounding leaves where exact observations force a monotone function to be
/// flat. `draws` holds the coefficients of one function after another.
pub(super) fn mend_trends(constraints: &[Constraint], grid: &Grid, draws: &mut [f64]) {
    for trend in constraints.iter().filter(|trend| trend.holds_everywhere(1)) {
        let keep = match (trend.lower >= 0.0, trend.upper <= 0.0) {
            (true, _) => f64::max,
            (_, true) => f64::min,
            _ => continue,
        };
        let later_axes = grid.axes[trend.input + 1..].iter();
        let stride: usize = later_axes.map(|axis| axis.size()).product();
        for block in draws.chunks_exact_mut(stride * grid.axes[trend.input].size()) {
            for j in stride..block.len() {
                block[j] = keep(block[j], block[j - stride]);
            }
        }
    }
}
