//! Numbers for people to read.

use super::Rounding;

/// Sizes that are written without an exponent.
const PLAIN: std::ops::Range<f64> = 1e-4..1e9;

/// `value` to at most `digits` significant digits, without trailing zeros.
pub fn short(value: f64, digits: usize) -> String {
    let text = format!("{value:.*e}", digits.max(1) - 1);
    let nearest = text.parse().ok().filter(|v: &f64| v.is_finite());
    shortest(nearest.unwrap_or(value))
}

/// The shortest text that reads back as `value`.
pub fn shortest(value: f64) -> String {
    if value == 0.0 {
        "0".into()
    } else if PLAIN.contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

/// The fewest digits, from six, that keep unequal neighbours apart and typed values whole.
pub fn coordinate_digits(values: &[f64]) -> usize {
    let gaps = values.windows(2).filter(|pair| pair[0] != pair[1]);
    let needed = gaps.map(|pair| exponent(pair[1]) - exponent(pair[1] - pair[0]) + 3);
    let typed = values.iter().all(|&v| short(v, 12).parse() == Ok(v));
    let least = if typed { 12 } else { 6 };
    needed.max().unwrap_or(0).clamp(least, 17) as usize
}

/// `value` to the second significant digit of `half_width`. Ends of a band round outwards,
/// so the printed band holds the computed one.
pub fn within_band(value: f64, half_width: f64, rounding: Rounding) -> String {
    let place = exponent(half_width) - 1;
    let unit = 10f64.powi(place);
    if !(1e-300..f64::MAX).contains(&half_width) || exponent(value) - place > 14 && value != 0.0 {
        return shortest(value);
    }
    let units = value / unit;
    // A value that is whole in these units, such as a bound, stays as it is.
    let whole = format!("{}e{place}", units.round()).parse() == Ok(value);
    let units = match rounding {
        Rounding::Down if !whole => units.floor(),
        Rounding::Up if !whole => units.ceil(),
        _ => units.round(),
    };
    let shown = units * unit;
    if units == 0.0 {
        "0".into()
    } else if !shown.is_finite() {
        shortest(value)
    } else if PLAIN.contains(&shown.abs()) {
        format!("{shown:.*}", (-place).max(0) as usize)
    } else {
        format!("{shown:.*e}", exponent(units) as usize)
    }
}

fn exponent(value: f64) -> i32 {
    value.abs().log10().floor().clamp(-400.0, 400.0) as i32
}
