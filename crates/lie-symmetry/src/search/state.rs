//! A search in progress, and the test that every candidate must pass.

use std::cell::OnceCell;

use num_complex::Complex64;
use ode_expr::{Expr, Ode};

use super::assemble::{ROUNDINGS, Rounding, combine, real_part};
use super::dictionary::Ingredients;
use super::exponential::{Ansatz, Guess};
use super::samples::{Samples, Term, column_of};
use crate::algebra::{Probe, Region};
use crate::sample::{Neighbourhood, is_regular, point_where};
use crate::span::{Combination, Span, norm, null_vectors};
use crate::symbolic::{balanced_scales, on_branch, snap, tidy};
use crate::{Error, Generator};

/// A scaled column within this distance of the earlier ones is dependent on them.
const NULL_TOLERANCE: f64 = 1e-10;
/// The algebra of a first-order equation is infinite, so the search keeps only this many generators.
const MAX_FIRST_ORDER: usize = 6;
/// Candidates that fail their check cost time, so one search tries only this many.
const MAX_CHECKS: usize = 400;

pub(super) struct State<'a> {
    pub ode: &'a Ode,
    /// The point around which generators are checked.
    pub anchor: Vec<f64>,
    /// A point at or near the anchor where f is smooth and no coordinate is zero.
    pub inside: Vec<f64>,
    /// f on the branch of the anchor.
    pub f: Expr,
    pub samples: Samples,
    pub found: Vec<Generator>,
    /// How many unknown numbers have been solved for.
    pub unknowns: usize,
    pub exhaustive: bool,
    ingredients: OnceCell<Ingredients>,
    checks: usize,
}

impl<'a> State<'a> {
    pub fn new(ode: &'a Ode, point: Option<&[f64]>, exhaustive: bool) -> Result<State<'a>, Error> {
        let order = ode.order();
        let scales = balanced_scales(std::slice::from_ref(ode.rhs()), Some(order));
        let sizes: Vec<f64> = (0..=order as i32)
            .map(|i| {
                if i == 0 {
                    scales[0]
                } else {
                    scales[1] / scales[0].powi(i - 1)
                }
            })
            .collect();
        let anchor = point
            .map(<[f64]>::to_vec)
            .or_else(|| point_where(&sizes, |point| is_regular(ode, point)));
        let anchor = anchor.ok_or(Error::Undefined { point: sizes })?;
        let mut inside = anchor.clone();
        let kinks = ode.rhs().kinks();
        let is_plain = |point: &[f64]| {
            is_regular(ode, point)
                && !point.contains(&0.0)
                && kinks.iter().all(|k| k.eval(point) != 0.0)
        };
        if !is_plain(&anchor) {
            Neighbourhood::new(&anchor, &kinks).near(|point| {
                if is_plain(point) {
                    inside.copy_from_slice(point);
                }
                Ok(is_plain(point))
            })?;
        }
        let f = on_branch(ode.rhs(), &inside);
        let samples = Samples::new(&f, order, scales);
        Ok(State {
            ode,
            anchor,
            inside,
            f,
            samples,
            found: Vec::new(),
            unknowns: 0,
            exhaustive,
            ingredients: OnceCell::new(),
            checks: 0,
        })
    }

    pub fn order(&self) -> usize {
        self.ode.order()
    }

    pub fn ingredients(&self) -> &Ingredients {
        self.ingredients.get_or_init(|| Ingredients::new(&self.f))
    }

    pub fn region(&self) -> Region {
        let centre = [self.anchor[0], self.anchor[1]];
        Region {
            centre,
            reach: [0, 1].map(|i| centre[i].abs().max(self.samples.scales[i])),
        }
    }

    /// The most generators that there can be, or that are wanted.
    pub fn capacity(&self) -> usize {
        match self.order() {
            1 => MAX_FIRST_ORDER,
            2 => 8,
            order => order + 4,
        }
    }

    pub fn is_full(&self) -> bool {
        self.found.len() >= self.capacity() || self.checks >= MAX_CHECKS
    }

    /// Keeps the generator if it is new and passes the check at real points, which shares neither
    /// points nor formulas with the search. Says whether it is a symmetry, new or not.
    pub fn offer(&mut self, generator: Generator) -> bool {
        if self.found.contains(&generator) {
            return true;
        }
        self.checks += 1;
        let is_sound = generator.complexity() > 0 && generator.parts().iter().all(Expr::is_finite);
        if self.is_full() || !is_sound || generator.check(self.ode, &self.anchor).is_err() {
            return false;
        }
        if !generator.is_trivial(self.ode, &self.anchor)
            && !generator.is_disguised_zero(self.ode, &self.anchor)
        {
            self.found.push(generator);
            if self.found.len() > 1 && !Probe::are_independent(&self.found, self.region()) {
                self.found.pop();
            }
        }
        true
    }

    fn offer_rounded(&mut self, build: impl Fn(&State, Rounding) -> Generator) -> bool {
        ROUNDINGS.into_iter().any(|round| {
            let generator = self.simpler_equivalent(build(self, round).map(tidy));
            self.offer(generator)
        })
    }

    /// For a first-order equation Q d/dy and -(Q/f) d/dx act alike on solutions.
    fn simpler_equivalent(&self, generator: Generator) -> Generator {
        if self.order() > 1 || !generator.xi().is_zero() || self.f.is_zero() {
            return generator;
        }
        let other = Generator::along(
            0,
            Expr::product((generator.eta() / &self.f).factors().1.to_vec()),
        );
        let cost = |g: &Generator| (!g.has_closed_flow(), g.complexity());
        if cost(&other) < cost(&generator) {
            other
        } else {
            generator
        }
    }

    /// Offers the null vectors of the determining equation over these terms.
    pub fn solve_linear(&mut self, terms: &[Term]) {
        // Enough rows to tell apart the characteristics of all the generators that are kept.
        const COMPARED: usize = 8;
        let Some(count) = self
            .samples
            .reserve(terms.len().max(4))
            .filter(|_| !self.is_full())
        else {
            return;
        };
        self.unknowns += terms.len();
        let tables: Vec<_> = terms
            .iter()
            .map(|term| self.samples.series(&term.function, count))
            .collect();
        let column = |(term, table): (&Term, &std::rc::Rc<[_]>)| {
            self.samples
                .column(table.iter().copied(), term.direction, count)
        };
        let columns: Vec<_> = terms.iter().zip(&tables).map(column).collect();
        let characteristic = |parts: &mut dyn FnMut(usize) -> Vec<(Complex64, usize)>,
                              samples: &Samples| {
            column_of((0..COMPARED).map(|k| {
                let values = parts(k)
                    .into_iter()
                    .map(|(value, direction)| value * samples.points[k].characteristic(direction));
                values.fold((Complex64::ZERO, 0.0), |(sum, size), value| {
                    (sum + value, size + value.l1_norm())
                })
            }))
        };
        let mut seen: Option<Span> = None;
        let (samples, found) = (&mut self.samples, &self.found);
        let is_new = |null: &Combination| {
            let mut values = |k: usize| {
                null.iter()
                    .map(|&(j, c)| (c * tables[j][k][0], terms[j].direction))
                    .collect()
            };
            let candidate = characteristic(&mut values, samples);
            let seen = seen.get_or_insert_with(|| {
                let mut span = Span::default();
                for generator in found {
                    let parts = generator
                        .parts()
                        .each_ref()
                        .map(|part| samples.series(part, COMPARED));
                    span.offer(
                        characteristic(
                            &mut |k| vec![(parts[0][k][0], 0), (parts[1][k][0], 1)],
                            samples,
                        )
                        .values,
                        1e-7,
                    );
                }
                span
            });
            norm(&candidate.values) > 1e-7 && seen.offer(candidate.values, 1e-7).is_none()
        };
        let nulls = null_vectors(&columns, NULL_TOLERANCE, is_new);
        // Once a first-order equation has a convenient generator, clumsier ones only add noise.
        let is_choosy = self.order() == 1
            && !self.exhaustive
            && !nulls.is_empty()
            && self.found.iter().any(Generator::has_closed_flow);
        for null in nulls {
            if is_choosy && !combine(terms, &null, snap).has_closed_flow() {
                continue;
            }
            self.offer_rounded(|_, round| combine(terms, &null, round));
        }
    }

    /// Offers the real part of an exponential generator.
    pub fn offer_exponential(&mut self, exponents: &[Expr], terms: &[Term], guess: &Guess) -> bool {
        self.offer_rounded(|state, round| {
            real_part(
                exponents,
                terms,
                guess,
                [&state.anchor, &state.inside],
                round,
            )
        })
    }

    /// Offers exp(k u) times combinations of `terms`, for every k at which one of `probes` works.
    pub fn solve_rate(&mut self, u: &Expr, probes: &[Term], terms: &[Term]) {
        let exponents = std::slice::from_ref(u);
        let Some(mut ansatz) = Ansatz::new(&mut self.samples, exponents, probes) else {
            return;
        };
        // Terms that combine to a symmetry at every rate give only trivial ones.
        let kept = ansatz.drop_dependent_terms();
        let independent: Vec<Term> = kept
            .into_iter()
            .map(|index| probes[index].clone())
            .collect();
        let is_wider = probes.len() < terms.len();
        let terms = if is_wider { terms } else { &independent };
        self.unknowns += probes.len() + 1;

        let confirmed = |rate: &Complex64| {
            // A rate far from the natural one is known only roughly, and one term is cheap to refine.
            let rough = ansatz.solutions(&[*rate], if probes.len() == 1 { 1.0 } else { 1e-6 });
            rough
                .iter()
                .take(3)
                .find_map(|guess| ansatz.polish(guess))
                .map(|guess| guess.rates[0])
        };
        let mut rates: Vec<Complex64> = Vec::new();
        for cluster in ansatz.eigenrates() {
            match cluster.first().and_then(confirmed) {
                Some(rate) => rates.push(rate),
                None => rates.extend(cluster.iter().skip(1).filter_map(confirmed)),
            }
        }
        rates.sort_by(|a, b| a.norm().total_cmp(&b.norm()));
        rates.dedup_by(|a, b| (*a - *b).norm() <= 1e-12 * a.norm());
        for rate in rates
            .into_iter()
            .filter(|rate| rate.norm() > 0.0 || is_wider)
        {
            for rate in [Complex64::new(snap(rate.re), snap(rate.im)), rate] {
                let Some(ansatz) = Ansatz::new(&mut self.samples, exponents, terms) else {
                    return;
                };
                let solutions = ansatz.solutions(&[rate], NULL_TOLERANCE);
                if solutions
                    .iter()
                    .filter(|guess| self.offer_exponential(exponents, terms, guess))
                    .count()
                    > 0
                {
                    break;
                }
            }
        }
    }
}
