//! The finished posterior of a reduced equation.

use std::borrow::Cow;
use std::cell::Cell;
use std::sync::Arc;

use rand::rngs::ChaCha8Rng;

use super::atlas::Atlas;
use super::path::{End, Path};
use super::reduction::Reduction;
use super::spread::{Audit, Spread};
use super::surveyor::BEFORE_SPLIT;
use super::trace::{Course, Precision, Tracer};
use crate::belief::{Belief, Curve, Curves};
use crate::marginal::Marginal;

/// Draws whole curves: an integrand from the posterior of each piece, pushed forward exactly.
#[derive(Clone, Debug)]
pub(crate) struct Paths {
    reduction: Arc<dyn Reduction>,
    pub(super) atlas: Atlas,
    course: Course,
    /// The panel and the r at which the mean curve ends.
    expected: Option<(usize, f64)>,
}

impl Paths {
    pub(super) fn new(reduction: Arc<dyn Reduction>, atlas: Atlas, course: Course) -> Self {
        Self {
            reduction,
            atlas,
            course,
            expected: None,
        }
    }

    /// A draw, unless it fails to be a function of x as far as `target`.
    pub(crate) fn draw_to(&self, target: f64, rng: &mut ChaCha8Rng) -> Option<Path> {
        let course = Course {
            target,
            ..self.course
        };
        let Some(last) = self.atlas.panels.last() else {
            return super::orbit::from_start(&*self.reduction, course)
                .filter(|path| path.end == End::Reached);
        };
        let tracer = Tracer {
            reduction: &*self.reduction,
            atlas: &self.atlas,
            course,
            precision: Precision::Full,
            // A draw may need more of r than the mean did.
            reach: if self.reduction.keeps_x() {
                last.end()
            } else {
                2.0 * last.end()
            },
            expected: self.expected,
            keep_gains: false,
            patience: &Cell::new(self.reduction.patience()),
        };
        let path = tracer.trace(Vec::new(), |piece| {
            let (warp, path) = piece.draw(rng);
            (warp, Cow::Owned(path))
        });
        (path.end == End::Reached).then_some(path)
    }
}

impl Curves for Paths {
    fn draw(&self, rng: &mut ChaCha8Rng) -> Option<Box<dyn Curve>> {
        Some(Box::new(self.draw_to(self.course.target, rng)?))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Trajectory {
    pub(crate) paths: Paths,
    mean: Path,
    spread: Spread,
    /// The largest standard deviation of y, and the largest abs(y).
    pub(crate) widest: f64,
    pub(crate) scale: f64,
    /// The degrees of freedom of the piece that matters most.
    pub(crate) freedom: f64,
    /// Whether that piece shows no sign of converging, after enough values to tell.
    pub(crate) is_rough: bool,
}

impl Trajectory {
    pub(super) fn new(paths: Paths, mean: Path, spread: Spread, audit: &Audit) -> Self {
        let worst = audit.effects.iter().max_by(|a, b| a.1.total_cmp(&b.1));
        let worst = worst.filter(|(_, effect)| *effect > 0.1 * audit.sd);
        let freedom = worst.map_or(f64::INFINITY, |(id, _)| {
            paths.atlas.piece(*id).leader().series.degrees_of_freedom()
        });
        let piece = worst.map(|(id, _)| paths.atlas.piece(*id));
        let is_rough = piece.is_some_and(|piece| piece.is_rough() && piece.used() >= BEFORE_SPLIT);
        let paths = Paths {
            expected: Some((mean.panel, mean.r)),
            ..paths
        };
        Self {
            paths,
            mean,
            spread,
            widest: audit.sd,
            scale: audit.scale,
            freedom,
            is_rough,
        }
    }

    /// The mean and standard deviation of a derivative of y.
    pub(crate) fn moments(&self, x: f64, derivative: usize) -> (f64, f64) {
        if x == self.paths.course.start[0] {
            return (self.paths.course.start[derivative + 1], 0.0);
        }
        let (index, place) = self.mean.find(x);
        let reading = self.spread.read(
            &*self.paths.reduction,
            &self.mean,
            index,
            &place,
            derivative,
        );
        (reading.mean, reading.sd)
    }

    /// The mean curve's highest derivative.
    pub(crate) fn top_derivative(&self, x: f64) -> f64 {
        let (index, place) = self.mean.find(x);
        self.mean.cells[index].top_at(&place)
    }

    pub(crate) fn mean(&self) -> &Path {
        &self.mean
    }
}

impl Curves for Trajectory {
    fn draw(&self, rng: &mut ChaCha8Rng) -> Option<Box<dyn Curve>> {
        self.paths.draw(rng)
    }
}

impl Belief for Trajectory {
    fn read_from(&self, x: f64) -> Option<Vec<f64>> {
        let (index, place) = self.mean.find(x);
        let cell = &self.mean.cells[index];
        let panel = self.paths.atlas.panels.get(cell.site.panel);
        Some(
            panel.map_or(self.paths.course.start, |panel| {
                panel.line.at(cell.r_at(&place))
            })[..cell.jet.len()]
                .to_vec(),
        )
    }

    fn marginal(&self, x: f64, derivative: usize) -> Marginal {
        let (mean, sd) = self.moments(x, derivative);
        Marginal::student(mean, sd, self.freedom)
    }
}
