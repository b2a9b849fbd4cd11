//! The options of `solve`, and the solver that they describe.

use std::path::PathBuf;

use bayes_ode::{Linearisation, MAX_EVALUATIONS, Method, PaperPrior, Prior, Solver};

use crate::args::{self, FormatArg, LevelArg, SeedArg};
use crate::failure::Failure;

const MAX_POINTS: usize = 100_000;
const MAX_DRAWS: usize = 100_000;

#[derive(Debug, clap::Args)]
#[command(after_help = r#"Examples:
  bayes-ode solve "y' = y/x + x/y" --init "y(1)=0.1" --to 5 --plot solution.svg
  bayes-ode solve "x'' + 0.2x' + x = 0" --init "x(0)=1, x'(0)=0" --to 4pi
  bayes-ode solve "dN/dt = r N (1 - N/100)" --param r=0.5+-0.05 --init "N(0)=3" --to 12"#)]
pub struct Args {
    /// The equation, such as "y' = y/x + x/y" or "dN/dt = -k N"
    pub(super) equation: String,

    /// The initial values, such as "y(0)=1, y'(0)=0"; "y(0)=1+-0.1" is normal with that sd
    #[arg(long, value_name = "VALUES", required = true)]
    pub(super) init: Vec<String>,

    /// Where the interval ends, on either side of the initial point
    #[arg(long, value_name = "X")]
    pub(super) to: String,

    /// Report at these points, such as 2,3,pi [default: an even grid]
    #[arg(
        long,
        value_name = "X,...",
        conflicts_with = "points",
        value_delimiter = ','
    )]
    pub(super) at: Vec<String>,

    /// The number of points in the even grid
    #[arg(long, value_name = "N", default_value_t = 11, value_parser = args::count::<2, MAX_POINTS>)]
    pub(super) points: usize,

    /// Report this derivative of the solution, below the equation's order
    #[arg(long, value_name = "K", default_value_t = 0, value_parser = args::count::<0, 11>)]
    pub(super) derivative: usize,

    /// A named constant, such as k=0.3 or k=0.3+-0.05; repeatable
    #[arg(long, value_name = "NAME=VALUE")]
    pub(super) param: Vec<String>,

    /// Aim for this band half-width, relative to the largest abs(y) [default: 1e-8]
    #[arg(long, value_name = "T", value_parser = args::positive, conflicts_with = "evaluations")]
    tol: Option<f64>,

    /// Instead, spend at most N evaluations of the right side, and cover the whole interval
    #[arg(short = 'n', long, value_name = "N", value_parser = args::count::<1, MAX_EVALUATIONS>)]
    evaluations: Option<usize>,

    #[command(flatten)]
    pub(super) level: LevelArg,

    /// Add this many joint sample paths
    #[arg(long, value_name = "K", default_value_t = 0, value_parser = args::count::<0, MAX_DRAWS>)]
    pub(super) draws: usize,

    /// Plot the posterior to an .svg or .png file
    #[arg(long, value_name = "FILE")]
    pub(super) plot: Option<PathBuf>,

    #[command(flatten)]
    pub(super) format: FormatArg,

    #[command(flatten)]
    pub(super) seed: SeedArg,

    /// Which method to use
    #[arg(long, value_enum, default_value_t, help_heading = "Method")]
    method: MethodName,

    /// Use this generator "xi, eta", after checking it; repeatable
    #[arg(long, value_name = "XI,ETA", help_heading = "Method")]
    pub(super) symmetry: Vec<String>,

    /// The exact method's prior
    #[arg(long, value_enum, default_value_t, help_heading = "Method")]
    prior: PriorName,

    /// With --prior paper: the value of r = y/x where the grid ends [default: found by probing]
    #[arg(long, value_name = "R", value_parser = args::finite, help_heading = "Method")]
    range_end: Option<f64>,

    /// How the filter approximates the right side
    #[arg(long, value_enum, default_value_t, help_heading = "Method")]
    linearisation: LinearisationName,

    /// Skilling's sigma: the filter takes each value of the right side to have noise of this sd
    #[arg(long, value_name = "SD", default_value_t = 0.0, value_parser = args::non_negative, help_heading = "Method")]
    pub(super) noise: f64,
}

#[derive(Debug, Clone, Copy, Default, clap::ValueEnum)]
enum MethodName {
    /// Exact where possible, else the filter, with a notice
    #[default]
    Auto,
    /// The exact Bayesian method, or an error
    Exact,
    /// The approximate ODE filter
    Filter,
}

#[derive(Debug, Clone, Copy, Default, clap::ValueEnum)]
enum PriorName {
    /// A series that adapts to the integrand's smoothness
    #[default]
    Smooth,
    /// The paper's monotone, bounded hat basis, for y' = F(y/x)
    Paper,
}

#[derive(Debug, Clone, Copy, Default, clap::ValueEnum)]
enum LinearisationName {
    /// By a constant: one evaluation a step, not for stiff problems
    Zeroth,
    /// By its tangent
    #[default]
    First,
}

impl Args {
    pub(super) fn solver(&self) -> Result<Solver, Failure> {
        let method = match self.method {
            MethodName::Auto => Method::Auto,
            MethodName::Exact => Method::Exact,
            MethodName::Filter => Method::Filter,
        };
        let linearisation = match self.linearisation {
            LinearisationName::Zeroth => Linearisation::Zeroth,
            LinearisationName::First => Linearisation::First,
        };
        let prior = match (self.prior, self.range_end) {
            (PriorName::Smooth, None) => Prior::Smooth,
            (PriorName::Smooth, Some(_)) => {
                return Err(Failure::input(
                    "--range-end belongs to the paper's prior",
                    "add --prior paper, or leave it out",
                ));
            }
            (PriorName::Paper, end) => Prior::Paper(
                end.into_iter()
                    .fold(PaperPrior::new(), PaperPrior::range_end),
            ),
        };
        let solver = Solver::new()
            .method(method)
            .prior(prior)
            .linearisation(linearisation)
            .noise(self.noise);
        let solver = self.tol.into_iter().fold(solver, Solver::tolerance);
        Ok(self
            .evaluations
            .into_iter()
            .fold(solver, Solver::evaluations))
    }
}
