//! The kinds of number that an evaluator works on.

use std::ops::{Add, Mul, Sub};

use num_complex::Complex64;

use crate::Function;

pub(crate) trait Scalar:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self>
{
    fn constant(value: f64) -> Self;
    fn over(self, divisor: Self) -> Self;
    fn root(self) -> Self;
    fn power_of(self, exponent: f64) -> Self;
    fn power(self, exponent: Self) -> Self;
    fn call(self, function: Function) -> Self;
    fn angle(self, x: Self) -> Self;
}

impl Scalar for f64 {
    fn constant(value: f64) -> f64 {
        value
    }
    fn over(self, divisor: f64) -> f64 {
        self / divisor
    }
    fn root(self) -> f64 {
        self.sqrt()
    }
    fn power_of(self, exponent: f64) -> f64 {
        self.powf(exponent)
    }
    fn power(self, exponent: f64) -> f64 {
        self.powf(exponent)
    }
    fn call(self, function: Function) -> f64 {
        function.real(self)
    }
    fn angle(self, x: f64) -> f64 {
        self.atan2(x)
    }
}

impl Scalar for Complex64 {
    fn constant(value: f64) -> Self {
        value.into()
    }
    fn over(self, divisor: Self) -> Self {
        self / divisor
    }
    fn root(self) -> Self {
        self.sqrt()
    }
    fn power_of(self, exponent: f64) -> Self {
        self.powf(exponent)
    }
    fn power(self, exponent: Self) -> Self {
        self.powc(exponent)
    }
    fn call(self, function: Function) -> Self {
        function.complex(self)
    }
    fn angle(self, x: Self) -> Self {
        -Self::I * ((x + Self::I * self) / (x * x + self * self).sqrt()).ln()
    }
}

/// A value with a running bound on its error, in units of the machine epsilon.
#[derive(Clone, Copy)]
pub(crate) struct Bounded {
    value: f64,
    error: f64,
}

impl Bounded {
    fn rounded(value: f64, inherited: f64) -> Bounded {
        // An exact operand times an infinite slope passes on no error: `max` drops the NaN.
        Bounded {
            value,
            error: inherited.max(0.0) + value.abs(),
        }
    }

    pub(crate) fn value_and_error(self) -> [f64; 2] {
        [self.value, self.error * f64::EPSILON]
    }
}

impl Add for Bounded {
    type Output = Bounded;
    fn add(self, other: Bounded) -> Bounded {
        Bounded::rounded(self.value + other.value, self.error + other.error)
    }
}

impl Sub for Bounded {
    type Output = Bounded;
    fn sub(self, other: Bounded) -> Bounded {
        Bounded::rounded(self.value - other.value, self.error + other.error)
    }
}

impl Mul for Bounded {
    type Output = Bounded;
    fn mul(self, other: Bounded) -> Bounded {
        let inherited = self.error * other.value.abs() + other.error * self.value.abs();
        Bounded::rounded(self.value * other.value, inherited)
    }
}

impl Scalar for Bounded {
    fn constant(value: f64) -> Self {
        Bounded::rounded(value, 0.0)
    }
    fn over(self, divisor: Self) -> Self {
        let value = self.value / divisor.value;
        Bounded::rounded(
            value,
            (self.error + divisor.error * value.abs()) / divisor.value.abs(),
        )
    }
    fn root(self) -> Self {
        let value = self.value.sqrt();
        Bounded::rounded(value, self.error / (2.0 * value))
    }
    fn power_of(self, exponent: f64) -> Self {
        let value = self.value.powf(exponent);
        Bounded::rounded(value, self.error * (exponent * value / self.value).abs())
    }
    fn power(self, exponent: Self) -> Self {
        let Bounded { value, error } = self.power_of(exponent.value);
        let through_exponent = exponent.error * (value * self.value.abs().ln()).abs();
        Bounded {
            value,
            error: error + through_exponent.max(0.0),
        }
    }
    fn call(self, function: Function) -> Self {
        let value = function.real(self.value);
        Bounded::rounded(value, self.error * function.steepness(self.value, value))
    }
    fn angle(self, x: Self) -> Self {
        Bounded::rounded(
            self.value.atan2(x.value),
            (self.error + x.error) / self.value.hypot(x.value),
        )
    }
}
