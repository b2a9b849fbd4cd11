//! The default for a closure on an interval: independent Chebyshev-series priors on panels.
//!
//! The least certain panels are refined, by doubling their nodes where the integrand looks smooth
//! and by halving them where the trouble is in one place. On Chebyshev nodes the prior is diagonal,
//! so there is no Gram matrix to lose digits in, and thousands of decay laws can be weighed.

mod chebyshev;
mod decay;
mod panel;
mod path;
mod refine;
mod singular;
mod spectrum;

pub(crate) use refine::{LEAST_BUDGET, refine};

use crate::numeric::{Sum, norm};
use crate::{Error, Integral};
use panel::Panel;

/// A panel's posterior mixes decay laws of very different widths, so its tails are heavy however
/// many nodes it has.
const DOF: f64 = 4.0;

/// Panels that tile the interval, in rising order.
#[derive(Debug)]
pub(crate) struct Panels {
    panels: Vec<Panel>,
    width: f64,
    evaluations: usize,
    missed_tolerance: bool,
}

impl Panels {
    fn share(&self, panel: &Panel) -> f64 {
        panel.width() / self.width
    }

    /// The integrand's average over the interval. Panels' rounding errors may all lean one way.
    fn average(&self) -> Integral {
        let mut mean = Sum::default();
        self.panels
            .iter()
            .for_each(|panel| mean.add(self.share(panel) * panel.mean));
        let sd = norm(self.panels.iter().map(|panel| self.share(panel) * panel.sd));
        let rounding: f64 = self
            .panels
            .iter()
            .map(|panel| self.share(panel) * panel.rounding)
            .sum();
        Integral::new(mean.value(), sd.hypot(rounding), DOF)
    }

    pub(crate) fn total(&self, mass: f64) -> Result<Integral, Error> {
        let integral = self.average().times(mass)?.counting(self.evaluations);
        Ok(Integral {
            missed_tolerance: self.missed_tolerance,
            ..integral
        })
    }
}
