//! Finding symmetries.
//!
//! The determining equation is linear in (xi, eta). Each rung of a ladder writes them over a
//! dictionary of functions, samples the equation at complex points, and reads off short null vectors.

mod assemble;
mod dictionary;
mod exponential;
mod particular;
mod rungs;
mod samples;
mod state;

use nalgebra::DMatrix;
use ode_expr::Ode;

use self::rungs::{FIRST_ORDER, HIGHER_ORDER, Skip};
use self::state::State;
use crate::error::expect_point;
use crate::sample::{JET, Neighbourhood};
use crate::{Algebra, Error, Generator, Structure};

/// A search for the point symmetries of an equation of order 1 to 4.
///
/// It is deterministic and bounded in work. Cheap families come first, and by default it stops once
/// it has enough to reduce the equation to integrals. Every generator has passed
/// [`Generator::check`]. Finding none does not prove that there is none.
///
/// ```
/// use lie_symmetry::{Ode, Search};
/// let ode: Ode = "y' = y^2 - 2/x^2".parse()?;
/// let found = Search::new(&ode).run()?;
/// assert_eq!(found.generators()[0].to_string(), "x, -y");
///
/// let free: Ode = "y'' = 0".parse()?;
/// assert_eq!(Search::new(&free).exhaustive(true).run()?.generators().len(), 8);
/// # Ok::<(), lie_symmetry::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Search {
    ode: Ode,
    point: Option<Vec<f64>>,
    exhaustive: bool,
}

/// One family of generators that a search tried.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Attempt {
    family: &'static str,
    unknowns: usize,
    found: usize,
}

impl Attempt {
    /// The family, in words.
    pub fn family(&self) -> &str {
        self.family
    }

    /// How many unknown numbers were solved for.
    pub fn unknowns(&self) -> usize {
        self.unknowns
    }

    /// How many new generators it gave.
    pub fn found(&self) -> usize {
        self.found
    }
}

/// What a [`Search`] found.
#[derive(Clone, Debug)]
pub struct Symmetries {
    generators: Vec<Generator>,
    attempts: Vec<Attempt>,
    point: Vec<f64>,
    structure: Option<Structure>,
    algebra: Option<Algebra>,
    subalgebras: Vec<Algebra>,
}

impl Symmetries {
    /// Linearly independent generators, simplest first. For a first-order equation none has
    /// eta = xi f, and there are at most six.
    pub fn generators(&self) -> &[Generator] {
        &self.generators
    }

    /// The families that were tried, in order. It is empty for an order above 4.
    pub fn attempts(&self) -> &[Attempt] {
        &self.attempts
    }

    /// The point `[x, y, ...]` around which the generators were checked.
    pub fn point(&self) -> &[f64] {
        &self.point
    }

    /// The classical forms of a first-order equation.
    pub fn structure(&self) -> Option<Structure> {
        self.structure
    }

    /// The algebra that the generators span, for an equation of order 2 or more.
    pub fn algebra(&self) -> Option<&Algebra> {
        self.algebra.as_ref()
    }

    /// For an order n of 2 or more, n-dimensional solvable subalgebras with adapted bases, as from
    /// [`Algebra::solvable_subalgebras`]. Only those whose prolonged generators and the equation's
    /// own field are independent almost everywhere are listed; at one point they may still not be.
    pub fn solvable_subalgebras(&self) -> &[Algebra] {
        &self.subalgebras
    }
}

impl Search {
    /// A search on the branch where x, y and the derivatives are positive, if f is real there.
    pub fn new(ode: &Ode) -> Search {
        Search {
            ode: ode.clone(),
            point: None,
            exhaustive: false,
        }
    }

    /// Searches on the branch of the initial point `[x, y, ..., y^(n-1)]`.
    #[must_use]
    pub fn near(mut self, point: &[f64]) -> Search {
        self.point = Some(point.to_vec());
        self
    }

    /// Whether to try every family even when there are already enough generators. Off by default.
    #[must_use]
    pub fn exhaustive(mut self, exhaustive: bool) -> Search {
        self.exhaustive = exhaustive;
        self
    }

    /// Runs the search. It fails only if f is not real near the point, or the point is malformed.
    pub fn run(&self) -> Result<Symmetries, Error> {
        let order = self.ode.order();
        self.point
            .as_ref()
            .map_or(Ok(()), |point| expect_point(point, order + 1))?;
        if order > samples::MAX_ORDER {
            return Ok(Symmetries::none_at(self.point.clone().unwrap_or_default()));
        }
        let mut state = State::new(&self.ode, self.point.as_deref(), self.exhaustive)?;
        let mut result = Symmetries::none_at(state.anchor.clone());
        if order == 1 {
            result.structure = Some(Structure::new(&self.ode, &state.anchor)?);
        }
        let mut progress = None;
        let ladder = if order == 1 {
            FIRST_ORDER
        } else {
            HIGHER_ORDER
        };
        for (index, rung) in ladder.iter().enumerate() {
            if state.is_full() {
                break;
            }
            if rung.skip != Skip::Never && !self.exhaustive {
                let reached = *progress.get_or_insert_with(|| result.review(&mut state));
                if reached == Skip::IfConvenient || reached == rung.skip {
                    break;
                }
            }
            let before = state.found.len();
            result.attempt(&mut state, rung.name, rung.climb);
            if index == 0
                && result
                    .structure
                    .is_some_and(|structure| structure.is_separable())
            {
                result.attempt(
                    &mut state,
                    "the factors of a separable equation",
                    rungs::separable,
                );
            }
            progress = progress.filter(|_| state.found.len() == before);
        }
        if progress.is_none() {
            result.review(&mut state);
        }
        Ok(result)
    }
}

impl Symmetries {
    fn none_at(point: Vec<f64>) -> Symmetries {
        Symmetries {
            generators: Vec::new(),
            attempts: Vec::new(),
            point,
            structure: None,
            algebra: None,
            subalgebras: Vec::new(),
        }
    }

    fn attempt(&mut self, state: &mut State, family: &'static str, climb: fn(&mut State)) {
        let before = (state.unknowns, state.found.len());
        climb(state);
        self.attempts.push(Attempt {
            family,
            unknowns: state.unknowns - before.0,
            found: state.found.len() - before.1,
        });
    }

    /// Takes in what has been found, and says which rungs that makes unnecessary.
    fn review(&mut self, state: &mut State) -> Skip {
        state.found.sort_by_key(Generator::complexity);
        if state.order() > 1 {
            self.close_algebra(state);
        }
        self.generators.clone_from(&state.found);
        let singles = self
            .generators
            .iter()
            .filter(|_| state.order() == 1)
            .map(std::slice::from_ref);
        let mut bases = singles
            .chain(self.subalgebras.iter().map(Algebra::generators))
            .peekable();
        if bases.peek().is_none() {
            return Skip::Never;
        }
        // A first-order solution on which Q vanishes is an orbit, which serves as well as any.
        let serves = |basis: &[Generator]| {
            state.order() == 1 || is_transversal(basis, state.ode, &state.anchor)
        };
        match bases.any(|basis| basis.iter().all(Generator::has_closed_flow) && serves(basis)) {
            true => Skip::IfConvenient,
            false => Skip::IfEnough,
        }
    }

    fn close_algebra(&mut self, state: &mut State) {
        let closure = |state: &State| {
            Algebra::closure(state.found.clone(), state.region(), state.capacity()).ok()
        };
        self.algebra = closure(state);
        if let Some(algebra) = self
            .algebra
            .as_ref()
            .filter(|algebra| algebra.dimension() > state.found.len())
        {
            let brackets = algebra.generators()[state.found.len()..].iter();
            let confirmed: Vec<_> = brackets
                .filter(|bracket| bracket.check(state.ode, &state.anchor).is_ok())
                .cloned()
                .collect();
            state.found.extend(confirmed);
            state.found.sort_by_key(Generator::complexity);
            self.algebra =
                closure(state).filter(|algebra| algebra.dimension() == state.found.len());
        }
        let Some(algebra) = &self.algebra else { return };
        self.subalgebras = algebra.solvable_subalgebras(state.order());
        let mut points = Vec::new();
        let around = Neighbourhood::new(&state.anchor, &state.ode.rhs().kinks()).near(|point| {
            points.extend(state.ode.eval(point).is_finite().then(|| point.to_vec()));
            Ok(state.ode.eval(point).is_finite())
        });
        points.push(state.anchor.clone());
        self.subalgebras.retain(|sub| {
            around.is_ok()
                && points
                    .iter()
                    .any(|point| is_transversal(sub.generators(), state.ode, point))
        });
    }
}

/// Whether the prolonged generators and the equation's own field are independent at the point.
fn is_transversal(basis: &[Generator], ode: &Ode, point: &[f64]) -> bool {
    let n = ode.order();
    let flow: Vec<f64> = point[2..]
        .iter()
        .copied()
        .chain([ode.eval(point)])
        .collect();
    let (mut values, mut sizes) = (DMatrix::zeros(n, n), DMatrix::zeros(n, n));
    for (j, generator) in basis.iter().enumerate() {
        let mut field = [0.0; JET];
        generator.prolong(n - 1).eval(point, &mut field);
        for i in 0..n {
            values[(i, j)] = field[i + 1] - field[0] * flow[i];
            sizes[(i, j)] = field[i + 1].abs() + (field[0] * flow[i]).abs();
        }
    }
    values.determinant().abs() > 1e-9 * permanent(&sizes)
}

/// The determinant with every term added, which is what its rounding error is relative to.
fn permanent(matrix: &DMatrix<f64>) -> f64 {
    let minor = |j: usize| permanent(&matrix.clone().remove_row(0).remove_column(j));
    if matrix.is_empty() {
        1.0
    } else {
        (0..matrix.ncols()).map(|j| matrix[(0, j)] * minor(j)).sum()
    }
}
