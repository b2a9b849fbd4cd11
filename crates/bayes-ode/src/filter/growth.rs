//! How fast nearby solutions move apart.

/// The largest real part of a root of `z^n = sum(gradient[j] * z^j)`, in e-folds for a step of
/// `length` (of either sign).
pub fn growth(gradient: &[f64], length: f64) -> f64 {
    let order = gradient.len();
    let coefficient = |j: usize| (j..order).fold(gradient[j], |value, _| value * length);
    match order {
        1 => coefficient(0),
        2 => {
            let (half, constant) = (coefficient(1) / 2.0, coefficient(0));
            half + (half * half + constant).max(0.0).sqrt()
        }
        _ => {
            let descending = (0..order).rev().map(|j| -coefficient(j));
            let polynomial: Vec<f64> = std::iter::once(1.0).chain(descending).collect();
            let root_size = |k: usize| polynomial[k].abs().powf(1.0 / k as f64);
            let mut high = 2.0 * (1..=order).map(root_size).fold(0.0, f64::max);
            let mut low = -high;
            while high - low > 1e-4 * high.abs().max(1.0) {
                let middle = (low + high) / 2.0;
                *if roots_lie_left_of(&polynomial, middle) {
                    &mut high
                } else {
                    &mut low
                } = middle;
            }
            (low + high) / 2.0
        }
    }
}

/// Routh's test, on a monic polynomial with its leading coefficient first.
fn roots_lie_left_of(polynomial: &[f64], bound: f64) -> bool {
    let mut shifted = polynomial.to_vec();
    for end in (1..shifted.len()).rev() {
        (1..=end).for_each(|k| shifted[k] += bound * shifted[k - 1]);
    }
    (1..shifted.len()).all(|pivot| {
        let ratio = shifted[pivot - 1] / shifted[pivot];
        for k in (pivot + 1..shifted.len() - 1).step_by(2) {
            shifted[k] -= ratio * shifted[k + 1];
        }
        shifted[pivot] > 0.0
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn growth_is_the_largest_real_part() {
        // Roots 2 and -3; then -5 and 0.5 +- 2i, which give (z + 5)(z^2 - z + 4.25).
        assert_eq!(growth(&[6.0, -1.0], 0.5), 1.0);
        assert_eq!(growth(&[-4.0, 0.0], 1.0), 0.0);
        let cubic = [-21.25, 0.75, -4.0];
        assert!((growth(&cubic, 1.0) - 0.5).abs() < 2e-3);
        assert!((growth(&cubic, -1.0) - 5.0).abs() < 1e-2);
    }
}
