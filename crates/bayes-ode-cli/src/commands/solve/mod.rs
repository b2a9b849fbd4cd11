//! `bayes-ode solve`: from a typed equation to a table and a plot of its posterior.

mod options;
mod problem;
mod summary;

use bayes_ode::{Error, MAX_DRAWN_VALUES, Posterior};

use crate::failure::Failure;
use crate::plot::{Plot, PlotFile};
use crate::report::Band;
pub use options::Args;
use problem::{Problem, grid_over};

/// A solution that took more evaluations has more to show.
const PLOTTED_POINTS: (usize, usize) = (600, 8000);
const PLOTTED_DRAWS: usize = 30;

pub fn run(args: &Args) -> Result<(), Failure> {
    let plot_file = args.plot.as_deref().map(PlotFile::new).transpose()?;
    let problem = Problem::read(args)?;
    if args.draws.saturating_mul(problem.points.len()) > MAX_DRAWN_VALUES {
        let cause = format!(
            "{} draws at {} points are more than the limit of {MAX_DRAWN_VALUES} values",
            args.draws,
            problem.points.len()
        );
        return Err(Failure::input(cause, "ask for fewer draws or fewer points"));
    }

    let fail = |error| failure(error, &problem);
    let solver = problem
        .symmetries
        .iter()
        .cloned()
        .fold(args.solver()?, |solver, generator| {
            solver.symmetry(generator)
        });
    let solver = problem
        .uncertain
        .iter()
        .fold(solver, |solver, (name, law)| {
            solver.parameter(name, law.clone())
        });
    let posterior = solver
        .solve(&problem.ode, problem.initial.clone(), problem.to)
        .map_err(fail)?;
    let paths = |points: &[f64], count| {
        posterior
            .derivative_draws(args.derivative, points, count, args.seed.seed)
            .map_err(fail)
    };

    let mut report = summary::describe(&posterior, &problem.ode, args.level.level, args.derivative);
    if args.noise > 0.0 && posterior.is_exact() {
        crate::console::note(
            "--noise was not used, since it belongs to the filter; add --method filter",
        );
    }
    report.abscissa(problem.ode.independent(), problem.points.clone());
    report.band(band(&posterior, &problem.points, args).map_err(fail)?);
    report.paths(paths(&problem.points, args.draws)?);
    report.check()?;

    if let Some(file) = plot_file {
        let grid = grid_over(
            posterior.span(),
            (4 * posterior.evaluations()).clamp(PLOTTED_POINTS.0, PLOTTED_POINTS.1),
        );
        let band = band(&posterior, &grid, args).map_err(fail)?;
        let paths = paths(&grid, args.draws.min(PLOTTED_DRAWS))?;
        let approximate = if posterior.is_exact() {
            ""
        } else {
            "Approximate filter: "
        };
        let title = format!("{approximate}{}", args.equation);
        let name = summary::quantity(&problem.ode, args.derivative);
        let plot = Plot::new(&grid, &band, args.level.level).title(&title);
        file.write(&plot.labels(problem.ode.independent(), &name).draws(&paths))?;
    }
    report.print(args.format.format)
}

fn band(posterior: &Posterior, points: &[f64], args: &Args) -> Result<Band, Error> {
    let mut band = Band::default();
    for &x in points {
        let y = posterior.derivative_at(args.derivative, x)?;
        band.push(y.mean(), y.sd(), y.interval(args.level.level)?);
    }
    Ok(band)
}

/// The library's error, with its remedy put in terms of this command's options.
fn failure(error: Error, problem: &Problem) -> Failure {
    let message = error.to_string();
    let (cause, remedy) = message.rsplit_once("; ").unwrap_or((&message, ""));
    let name = problem.ode.independent();
    match error {
        Error::NoSymmetry { .. } | Error::Breakdown { .. } => Failure::unsolvable(
            cause,
            "give a generator with --symmetry, or allow the approximate filter with --method auto",
        ),
        Error::EndsEarly { .. } => Failure::unsolvable(
            cause.replacen(" at ", &format!(" at {name} = "), 1),
            "choose --to short of that point",
        ),
        Error::Budget { .. } | Error::TooWide => {
            Failure::unsolvable(cause, "raise -n, or use --tol instead")
        }
        Error::Inputs { .. } | Error::PaperPrior { .. } => Failure::unsolvable(cause, remedy),
        _ => Failure::input(cause, remedy),
    }
}
