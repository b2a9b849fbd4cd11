//! Variables recovered from the heights above the walls, which HMC knows anyway.
//!
//! A bound gives its variable at once, and a difference gives one variable from its neighbour.
//! Only the variables that no short constraint gives need a row in the dense products.

use crate::linalg::{Matrix, add_scaled, norm};
use crate::normal::{Terms, Whitened};

/// Longer constraints are not worth solving.
const MOST_TERMS: usize = 4;
/// The error, relative to its standard deviation, that a recovered variable may have.
const TOLERANCE: f64 = 1e-13;

#[derive(Debug)]
pub(super) struct Readout {
    walls: usize,
    /// The variables that are followed directly.
    pub carried: Vec<usize>,
    steps: Vec<Step>,
}

/// variable = scale · height + Σ weight · earlier variable, all measured from the offset.
#[derive(Debug, Clone)]
struct Step {
    variable: usize,
    wall: usize,
    scale: f64,
    earlier: Terms,
}

impl Readout {
    pub fn new(problem: &Whitened, watched: &[usize]) -> Self {
        let dimension = problem.offset.len();
        let mut readout = Self {
            walls: watched.len(),
            carried: Vec::new(),
            steps: Vec::new(),
        };
        // The short walls whose last variable this is.
        let mut ending = vec![Vec::new(); dimension];
        for (wall, source) in watched.iter().map(|&i| &problem.sources[i]).enumerate() {
            if let (..=MOST_TERMS, Some((&(variable, lead), earlier))) =
                (source.row.terms.len(), source.row.terms.split_last())
            {
                let earlier = earlier.iter().map(|&(j, a)| (j, -a / lead)).collect();
                ending[variable].push(Step {
                    variable,
                    wall,
                    scale: source.sd / lead,
                    earlier,
                });
            }
        }
        // Running each step on the map's rows shows how much rounding it has gathered.
        let mut recovered = Matrix::zeros(0, problem.rank());
        for (variable, (steps, exact)) in ending.into_iter().zip(problem.map.rows()).enumerate() {
            let attempt = |step: Step| {
                let mut row = vec![0.0; exact.len()];
                add_scaled(
                    &mut row,
                    step.scale,
                    problem.walls.normals.row(watched[step.wall]),
                );
                step.earlier
                    .iter()
                    .for_each(|&(j, weight)| add_scaled(&mut row, weight, recovered.row(j)));
                let mut error = row.clone();
                add_scaled(&mut error, -1.0, exact);
                // In a far tail the heights are large, and cancel.
                let cancellation = f64::EPSILON * step.scale.abs();
                (norm(&error) + cancellation <= TOLERANCE * norm(exact)).then_some((step, row))
            };
            match steps.into_iter().find_map(attempt) {
                Some((step, row)) => {
                    readout.steps.push(step);
                    recovered.push_row(&row);
                }
                None => {
                    readout.carried.push(variable);
                    recovered.push_row(exact);
                }
            }
        }
        readout
    }

    /// Each row of `states` holds the heights and then the carried variables, and each row of
    /// `free` what the walls do not see of those. Fills `points`, measured from the offset.
    pub fn apply(&self, states: &Matrix, free: &Matrix, points: &mut Matrix) {
        for (row, (state, free)) in states.rows().zip(free.rows()).enumerate() {
            let point = points.row_mut(row);
            for ((&variable, seen), free) in self.carried.iter().zip(&state[self.walls..]).zip(free)
            {
                point[variable] = seen + free;
            }
            // The last result stays in a register, since the next step mostly needs it.
            let mut last = (usize::MAX, 0.0);
            for step in &self.steps {
                let mut value = step.scale * state[step.wall];
                for &(j, weight) in &step.earlier {
                    value += weight * if j == last.0 { last.1 } else { point[j] };
                }
                point[step.variable] = value;
                last = (step.variable, value);
            }
        }
    }
}
