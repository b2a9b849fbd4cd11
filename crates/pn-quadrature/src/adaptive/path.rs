//! The running integral over panels: those passed add up, and the current one is partly covered.

use std::f64::consts::PI;

use rand::rngs::ChaCha8Rng;

use super::Panels;
use super::chebyshev::angle;
use super::panel::Panel;
use crate::numeric::{Sum, dot, standard_normal};
use crate::running::{Branch, Process};
use crate::{Error, Running};

/// The errors, in units of `unit`.
#[derive(Debug)]
struct Path {
    tiling: Panels,
    unit: f64,
    /// Each point's panel, and its angle there.
    places: Vec<(usize, f64)>,
    /// The variance of the panels before each one.
    passed: Vec<f64>,
}

impl Panels {
    /// At the rising `points`, which the result calls `labels`.
    pub(crate) fn running(
        self,
        mass: f64,
        points: &[f64],
        labels: &[f64],
    ) -> Result<Running, Error> {
        let total = self.total(mass)?;
        let unit = self.average().sd.max(f64::MIN_POSITIVE);
        let (mut means, mut roundings, mut places, mut passed) = (vec![], vec![], vec![], vec![]);
        let (mut mean, mut rounding, mut variance) = (Sum::default(), 0.0, 0.0);
        for (index, panel) in self.panels.iter().enumerate() {
            let (lower, upper, share) =
                (panel.samples.lower, panel.samples.upper, self.share(panel));
            for &x in points[places.len()..].iter().take_while(|&&x| x <= upper) {
                let (angle, fraction) = (angle(lower, upper, x), (x - lower) / panel.width());
                means
                    .push(mean.value() + share * panel.mean_of(&panel.functional(angle), fraction));
                roundings.push(rounding + share * fraction.sqrt() * panel.rounding);
                places.push((index, angle));
            }
            passed.push(variance);
            mean.add(share * panel.mean);
            rounding += share * panel.rounding;
            variance += (share * panel.sd / unit).powi(2);
        }
        let errors = Box::new(Path {
            tiling: self,
            unit,
            places,
            passed,
        });
        let branch = Branch {
            weight: 1.0,
            mean: means,
            scale: unit,
            errors,
        };
        Running::new(labels, vec![branch], &roundings, mass, total)
    }
}

impl Path {
    /// The sizes of the series and of the doubt. The doubt counts in full anywhere past the panel's
    /// start, since its place is not known.
    fn sizes(&self, panel: &Panel) -> (f64, f64) {
        let share = self.tiling.share(panel);
        (
            share * panel.scale / self.unit,
            share * panel.doubt / self.unit,
        )
    }
}

impl Process for Path {
    fn covariance(&self, i: usize, j: usize) -> f64 {
        let ((index, early), (later_index, late)) = (self.places[i.min(j)], self.places[i.max(j)]);
        if early == 0.0 {
            return self.passed[index];
        }
        let panel = &self.tiling.panels[index];
        let late = if later_index == index { late } else { PI };
        let (series, doubt) = self.sizes(panel);
        let within = panel
            .spectrum
            .covariance(&panel.functional(early), &panel.functional(late));
        self.passed[index] + series * within * series + doubt * doubt
    }

    fn draws(&self, count: usize, rng: &mut ChaCha8Rng) -> Vec<Vec<f64>> {
        let mut paths = vec![vec![0.0; self.places.len()]; count];
        let mut passed = vec![0.0; count];
        let mut first = 0;
        for (index, panel) in self.tiling.panels.iter().enumerate() {
            let (series, doubt) = self.sizes(panel);
            let last = first + self.places[first..].partition_point(|place| place.0 == index);
            // Batches bound the memory that the draws take.
            for (paths, passed) in paths.chunks_mut(1024).zip(passed.chunks_mut(1024)) {
                let mut draw = |_| (panel.spectrum.draw(rng), doubt * standard_normal(rng));
                let drawn: Vec<(Vec<f64>, f64)> = (0..paths.len()).map(&mut draw).collect();
                let errors_to = |angle: f64| {
                    let loadings = panel.spectrum.loadings(&panel.functional(angle));
                    let begun = f64::from(u8::from(angle > 0.0));
                    drawn.iter().map(move |(sources, doubt)| {
                        series * dot(sources, &loadings) + begun * doubt
                    })
                };
                for point in first..last {
                    for ((path, passed), error) in paths
                        .iter_mut()
                        .zip(&*passed)
                        .zip(errors_to(self.places[point].1))
                    {
                        path[point] = passed + error;
                    }
                }
                passed
                    .iter_mut()
                    .zip(errors_to(PI))
                    .for_each(|(passed, error)| *passed += error);
            }
            first = last;
        }
        paths
    }
}
