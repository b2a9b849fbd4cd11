//! One initial-value problem with all its numbers fixed.

use std::rc::Rc;

use crate::error::Error;
use crate::exact::Course;
use crate::source::{Meter, Source};
use crate::{Generator, Ode};

pub(crate) struct Problem<'a> {
    /// The formula, unless f is a closure.
    pub(crate) ode: Option<Ode>,
    /// f alone, in the form that a survey shares.
    pub(crate) f: Rc<[Source<'a>]>,
    pub(crate) meter: &'a Meter,
    /// x, y, y', ...
    pub(crate) start: Vec<f64>,
    pub(crate) target: f64,
}

impl Problem<'_> {
    pub(crate) fn order(&self) -> usize {
        self.start.len() - 1
    }

    /// The same problem with another value of a named parameter.
    pub(crate) fn with_parameter(self, name: &str, value: f64) -> Result<Self, Error> {
        let closure = Error::Unsupported {
            what: "a closure has no named parameters",
            remedy: "give the equation as text",
        };
        let ode = self.ode.ok_or(closure)?.with_parameter(name, value)?;
        Ok(Self {
            f: Rc::new([Source::of(ode.rhs(), self.meter)]),
            ode: Some(ode),
            ..self
        })
    }

    /// Checks the infinitesimal criterion around the initial point. Like the search, this is not
    /// counted, and yields nothing but a yes or a no.
    pub(crate) fn check(&self, generator: &Generator) -> Result<(), Error> {
        let checked = match &self.ode {
            Some(ode) => generator.check(ode, &self.start),
            None => generator.check_fn(|point| self.f[0].uncounted(point), &self.start),
        };
        let text = || {
            self.ode
                .as_ref()
                .map_or_else(|| generator.to_string(), |ode| generator.format(ode))
        };
        checked.map_err(|_| {
            if self.f[0].uncounted(&self.start).is_finite() {
                Error::NotAdmitted { generator: text() }
            } else {
                Error::Undefined
            }
        })
    }

    /// Whether f is a function of x alone or of y alone, whose symmetry holds on every branch.
    pub(crate) fn is_one_integral(&self) -> bool {
        let lacks = |variable| {
            self.ode
                .as_ref()
                .is_some_and(|ode| !ode.rhs().depends_on(variable))
        };
        self.order() == 1 && (lacks(0) || lacks(1))
    }

    /// Where to look for symmetries: the initial point, unless that is too extreme for a numerical
    /// test and the formula has only one branch on each side of the axes.
    pub(crate) fn anchor(&self) -> Vec<f64> {
        let is_extreme = |value: &f64| *value != 0.0 && !(1e-40..1e40).contains(&value.abs());
        let moderate = |value: &f64| {
            if is_extreme(value) && self.f[0].kinks.is_none() {
                value.signum() * value.abs().powf(0.005)
            } else {
                *value
            }
        };
        self.start.iter().map(moderate).collect()
    }

    pub(crate) fn course(&self) -> Course {
        Course::new(&self.start, self.target)
    }
}
