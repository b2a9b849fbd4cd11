//! An axis that stays readable for constant, tiny, huge and far-off ranges.

use crate::report::short;

/// Values are drawn as `(value - offset) / 10^exponent`, and the label says so.
#[derive(Debug)]
pub struct Axis {
    offset: f64,
    exponent: i32,
    pub range: (f64, f64),
}

impl Axis {
    /// Spans the finite `values`, and `margin` of that span more at each end.
    pub fn spanning(values: impl Iterator<Item = f64>, margin: f64) -> Self {
        let finite = values.filter(|value| value.is_finite());
        let extremes = finite.fold(None, |found, value| {
            let (low, high) = found.unwrap_or((value, value));
            Some((value.min(low), value.max(high)))
        });
        let (low, high) = extremes.unwrap_or((0.0, 0.0));
        let size = low.abs().max(high.abs());
        let constant = high - low <= 1e-14 * size;
        let mut offset = 0.0;
        if !constant && high - low < 1e-4 * size {
            let digits = (size / (high - low)).log10() as usize;
            offset = short(low, digits).parse().unwrap_or(low);
        }
        let size = (low - offset).abs().max((high - offset).abs());
        let plain = size == 0.0 || (1e-3..1e6).contains(&size);
        let exponent = if plain {
            0
        } else {
            size.log10().floor() as i32
        };
        let mut axis = Self {
            offset,
            exponent,
            range: (0.0, 0.0),
        };
        let (low, high) = (axis.place(low), axis.place(high));
        let pad = match constant {
            true if size == 0.0 => 1.0,
            true => 0.1 * low.abs(),
            false => margin * (high - low),
        };
        axis.range = (low - pad, high + pad);
        axis
    }

    pub fn place(&self, value: f64) -> f64 {
        // In two factors, since 10^exponent itself may not fit.
        let half = self.exponent / 2;
        (value - self.offset) * 10f64.powi(-half) * 10f64.powi(half - self.exponent)
    }

    pub fn label(&self, name: &str) -> String {
        let sign = if self.offset > 0.0 { '−' } else { '+' };
        let shifted = format!("{name} {sign} {}", short(self.offset.abs(), 17));
        match (self.offset == 0.0, self.exponent) {
            (true, 0) => name.into(),
            (true, exponent) => format!("{name} / 1e{exponent}"),
            (false, 0) => shifted,
            (false, exponent) => format!("({shifted}) / 1e{exponent}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_range_is_drawn_at_a_moderate_size() {
        for (low, high, label) in [
            (0.0, 0.0, "y"),
            (-3.0, -3.0, "y"),
            (1.0, 250.0, "y"),
            (2e-200, 7e-200, "y / 1e-200"),
            (0.0, 5e-324, "y / 1e-324"),
            (-f64::MAX, f64::MAX, "y / 1e308"),
            (1.0, 1.0 + 3e-9, "(y − 1) / 1e-9"),
            (-1e7 - 2.0, -1e7, "y + 10000000"),
        ] {
            let axis = Axis::spanning([low, f64::NAN, high].into_iter(), 0.05);
            assert_eq!(axis.label("y"), label);
            let (from, to) = axis.range;
            assert!(from < axis.place(low) && axis.place(high) < to, "{axis:?}");
            assert!((1e-3..1e6).contains(&(to - from)), "{axis:?}");
        }
    }
}
