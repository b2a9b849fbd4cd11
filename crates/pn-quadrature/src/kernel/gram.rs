//! Columns of a Gram matrix, in loops that the compiler vectorises for the running processor.

use pulp::{Arch, Simd, WithSimd};

use super::{Axis, Family};

/// A kernel with a set of points, stored axis by axis.
pub(crate) struct Columns<'a> {
    axes: &'a [Axis],
    coordinates: Vec<Vec<f64>>,
    exponents: Vec<f64>,
    arch: Arch,
}

impl<'a> Columns<'a> {
    pub(crate) fn new(axes: &'a [Axis], points: &[f64]) -> Self {
        let d = axes.len();
        let along = |axis: usize| points.chunks(d).map(|point| point[axis]).collect();
        Self {
            axes,
            coordinates: (0..d).map(along).collect(),
            exponents: vec![0.0; points.len() / d],
            arch: Arch::new(),
        }
    }

    /// Writes the covariance of `point` with each of the last `column.len()` points.
    pub(crate) fn fill(&mut self, point: &[f64], column: &mut [f64]) {
        let arch = self.arch;
        arch.dispatch(Fill {
            columns: self,
            point,
            column,
        });
    }
}

struct Fill<'a, 'b> {
    columns: &'a mut Columns<'b>,
    point: &'a [f64],
    column: &'a mut [f64],
}

impl WithSimd for Fill<'_, '_> {
    type Output = ();

    /// The axes' exponents add up, so an entry costs one exponential in any dimension.
    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self {
            columns,
            point,
            column,
        } = self;
        let first = columns.exponents.len() - column.len();
        let exponents = &mut columns.exponents[first..];
        exponents.fill(0.0);
        column.fill(1.0);
        for ((axis, others), &x) in columns.axes.iter().zip(&columns.coordinates).zip(point) {
            let others = &others[first..];
            let inverse = axis.length.recip();
            if let Some((rate, polynomial)) = axis.family.matern_form() {
                let c: [f64; 4] = std::array::from_fn(|k| *polynomial.get(k).unwrap_or(&0.0));
                for ((entry, exponent), z) in column.iter_mut().zip(&mut *exponents).zip(others) {
                    let s = ((x - z).abs() * inverse * rate).min(800.0);
                    *entry *= c[0] + s * (c[1] + s * (c[2] + s * c[3]));
                    *exponent += s;
                }
            } else if axis.family == Family::SquaredExponential {
                for (exponent, z) in exponents.iter_mut().zip(others) {
                    let r = (x - z) * inverse;
                    *exponent += 0.5 * r * r;
                }
            } else {
                for (entry, &z) in column.iter_mut().zip(others) {
                    *entry *= axis.at(x, z);
                }
            }
        }
        // Each of pulp's vector instruction sets on these processors has a fused multiply-add.
        let fused =
            cfg!(any(target_arch = "x86_64", target_arch = "aarch64")) && size_of::<S::f64s>() > 8;
        for (entry, &exponent) in column.iter_mut().zip(&*exponents) {
            *entry *= decay(exponent, fused);
        }
    }
}

/// exp(-s) for s ≥ 0, without a branch or a call. It is flushed to zero below 1e-100, because
/// subnormal products would slow the factorisation many times over.
#[inline(always)]
fn decay(s: f64, fused: bool) -> f64 {
    const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
    // ln 2 in two parts; the first has trailing zero bits, so its multiples are exact.
    const LN2_HIGH: f64 = 2_977_044_471.0 / 4_294_967_296.0;
    const LN2_LOW: f64 = 1.908_214_929_270_587_7e-10;
    const TAYLOR: [f64; 14] = {
        let (mut c, mut k) = ([1.0; 14], 1);
        while k < 14 {
            c[k] = c[k - 1] / k as f64;
            k += 1;
        }
        c
    };
    let mul_add = |a: f64, b: f64, c: f64| if fused { a.mul_add(b, c) } else { a * b + c };
    let shifted = mul_add(s, -std::f64::consts::LOG2_E, ROUNDER);
    let twos = shifted - ROUNDER;
    let r = mul_add(twos, -LN2_LOW, mul_add(twos, -LN2_HIGH, -s));
    // Even and odd terms run side by side, which halves the chain of dependent operations.
    let r2 = r * r;
    let (mut even, mut odd) = (TAYLOR[12], TAYLOR[13]);
    for k in [10, 8, 6, 4, 2] {
        even = mul_add(even, r2, TAYLOR[k]);
        odd = mul_add(odd, r2, TAYLOR[k + 1]);
    }
    let mantissa = 1.0 + mul_add(r2, mul_add(r, odd, even), r);
    let power = f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52);
    if s < 230.0 { mantissa * power } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::kernel::product::covariance;

    fn any_axis() -> impl Strategy<Value = Axis> {
        use Family::*;
        let families = vec![
            SquaredExponential,
            Matern12,
            Matern32,
            Matern52,
            Matern72,
            Brownian,
        ];
        (prop::sample::select(families), 0.2..5.0)
            .prop_map(|(family, length)| Axis { family, length })
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn decay_is_the_exponential(s in 0.0..229.0f64, fused: bool) {
            prop_assert!((decay(s, fused) / (-s).exp() - 1.0).abs() <= 2.0 * f64::EPSILON);
        }

        #[test]
        fn columns_match_the_scalar_kernel(
            axes in prop::collection::vec(any_axis(), 3),
            points in prop::collection::vec(0.0..2.0f64, 3 * 21),
        ) {
            let mut column = [0.0; 19];
            Columns::new(&axes, &points).fill(&points[..3], &mut column);
            for (entry, other) in column.iter().zip(points.chunks(3).skip(2)) {
                let want = covariance(&axes, &points[..3], other);
                prop_assert!((entry - want).abs() <= 1e-13 * want);
            }
        }
    }
}
