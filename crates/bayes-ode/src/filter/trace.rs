//! The record of a pass, from which the filter can be run again without f.

use super::kalman::{State, Step};
use super::prior::Prior;

#[derive(Debug, Clone)]
pub struct Trace {
    pub prior: Prior,
    /// The prior of steps across a kink or a jump.
    pub broken: Prior,
    /// y and its derivatives below the order, at the start.
    pub initial: Vec<f64>,
    pub start: State,
    pub steps: Vec<Step>,
}

impl Trace {
    /// The x of a node: node 0 is the start, and step k ends at node k + 1.
    pub fn x(&self, node: usize) -> f64 {
        node.checked_sub(1)
            .map_or(self.start.x, |step| self.steps[step].x)
    }

    pub fn prior_of(&self, step: &Step) -> &Prior {
        if step.is_broken {
            &self.broken
        } else {
            &self.prior
        }
    }
}
