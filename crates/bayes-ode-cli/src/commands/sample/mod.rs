//! `bayes-ode sample`: draws from a truncated normal distribution.

mod array;
mod npy;
mod problem;

use std::io;
use std::ops::ControlFlow;
use std::path::PathBuf;

use constrained_gp::{Error, Method, Sampler, Summary, TruncatedNormal};

use crate::args::{self, FormatArg, SeedArg};
use crate::failure::Failure;
use crate::files::OutputFile;
use crate::progress::Progress;
use crate::report::{Format, Report, write_samples_csv};

/// Limits on draws times variables: as text, which is held in memory, and streamed.
const MOST_AS_TEXT: usize = 25_000_000;
const MOST_STREAMED: usize = 1_000_000_000;

#[derive(Debug, clap::Args)]
#[command(
    after_help = r#"Example: bayes-ode sample problem.json --draws 5000 --output draws.npy
with problem.json: {"mean": [0, 0], "cov": [[1, 0.5], [0.5, 1]], "lower": [0, null]}"#
)]
pub struct Args {
    /// JSON file (- for standard input) with `mean`; `cov`, `precision` or `factor`; and any of
    /// `a` with `b` (a x >= b), `a_eq` with `b_eq`, `lower`, `upper` and `start`
    problem: PathBuf,

    /// How many draws to make, over all chains
    #[arg(long, value_name = "K", default_value_t = 1000, value_parser = args::count::<1, 100_000_000>)]
    draws: usize,

    /// Write the draws to this .npy or .csv file, one draw a row
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// How many chains share the draws, which are listed chain after chain
    #[arg(long, value_name = "N", default_value_t = 4, value_parser = args::count::<1, { Sampler::MAX_CHAINS }>)]
    chains: usize,

    /// How many threads run the chains; the draws do not depend on it [default: one for each core]
    #[arg(long, value_name = "N", value_parser = args::count::<1, { Sampler::MAX_CHAINS }>)]
    threads: Option<usize>,

    /// How to sample
    #[arg(long, value_enum, default_value_t = MethodArg::Auto)]
    method: MethodArg,

    #[command(flatten)]
    seed: SeedArg,

    #[command(flatten)]
    format: FormatArg,
}

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
enum MethodArg {
    /// Whichever needs the least work in a pilot run
    Auto,
    /// Exact Hamiltonian Monte Carlo
    Hmc,
    /// Gibbs sampling along directions fitted to the constraints
    Gibbs,
    /// Independent draws of the normal, kept when feasible
    Rejection,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let output = args
        .output
        .as_ref()
        .map(|path| OutputFile::new(path, &["npy", "csv"])?.apart_from(&args.problem));
    let output = output.transpose()?;
    let normal = problem::read(&args.problem)?;
    let dimension = normal.dimension();
    let as_text = output
        .as_ref()
        .map_or(args.format.format != Format::Table, |file| {
            file.extension() == "csv"
        });
    check_size(args.draws, dimension, as_text)?;

    let mut kept = Vec::new();
    let summary = match &output {
        Some(file) if !as_text => stream_to_npy(args, &normal, file)?,
        _ => draw(args, &normal, |block| {
            if as_text {
                kept.extend_from_slice(block);
            }
            ControlFlow::Continue(())
        })
        .map_err(failure)?,
    };
    let mut report = report(&summary, args.draws);
    match &output {
        Some(file) if as_text => file.write(|out| write_samples_csv(&kept, dimension, out))?,
        None if as_text => _ = report.samples(kept, dimension),
        None => _ = report.line("For the draws themselves, add --output FILE or --format csv."),
        Some(_) => {}
    }
    report.print(args.format.format)
}

fn check_size(draws: usize, dimension: usize, as_text: bool) -> Result<(), Failure> {
    let (limit, remedy) = if as_text {
        (
            MOST_AS_TEXT,
            "ask for fewer --draws, or write them with --output to a .npy file",
        )
    } else {
        (MOST_STREAMED, "ask for fewer --draws")
    };
    if draws.saturating_mul(dimension) <= limit {
        return Ok(());
    }
    Err(Failure::input(
        format!("{draws} draws of {dimension} variables are over the limit of {limit} numbers"),
        remedy,
    ))
}

fn draw(
    args: &Args,
    normal: &TruncatedNormal,
    mut sink: impl FnMut(&[f64]) -> ControlFlow<()>,
) -> Result<Summary, Error> {
    let method = match args.method {
        MethodArg::Auto => Method::Auto,
        MethodArg::Hmc => Method::Hmc,
        MethodArg::Gibbs => Method::Gibbs,
        MethodArg::Rejection => Method::Rejection,
    };
    let sampler = Sampler::new()
        .seed(args.seed.seed)
        .chains(args.chains)
        .threads(args.threads.unwrap_or(0));
    let progress = Progress::new(args.draws);
    sampler
        .method(method)
        .stream(normal, args.draws, |block, done| {
            progress.set(done);
            sink(block)
        })
}

fn stream_to_npy(
    args: &Args,
    normal: &TruncatedNormal,
    file: &OutputFile,
) -> Result<Summary, Failure> {
    let mut outcome = Err(Error::Stopped);
    let written = file.write(|out| {
        npy::write_header(out, args.draws, normal.dimension())?;
        let mut written = Ok(());
        outcome = draw(args, normal, |block| {
            written = npy::write_values(out, block);
            if written.is_ok() {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        });
        // Any error keeps the half-written file from replacing the old one.
        written.and(
            outcome
                .as_ref()
                .map(|_| ())
                .map_err(|_| io::ErrorKind::Other.into()),
        )
    });
    match (outcome, written) {
        (Ok(_) | Err(Error::Stopped), Err(unwritten)) => Err(unwritten),
        (outcome, _) => outcome.map_err(failure),
    }
}

fn report(summary: &Summary, draws: usize) -> Report {
    let diagnostics = summary.diagnostics();
    let names = (1..=summary.mean().len()).map(|index| format!("x{index}"));
    let mut report = Report::new();
    report
        .line(describe_run(diagnostics, draws))
        .field("method", diagnostics.method().to_string())
        .field("chains", diagnostics.chains())
        .field("min_ess", diagnostics.min_ess())
        .field("max_r_hat", diagnostics.max_r_hat())
        .text_column("variable", names.collect())
        .moments(summary.mean().to_vec(), summary.sd().to_vec())
        .beside_band("mode", summary.mode().to_vec());
    for warning in diagnostics.warnings() {
        report.warn(warning);
    }
    report
}

pub(super) fn describe_run(diagnostics: &constrained_gp::Diagnostics, draws: usize) -> String {
    format!(
        "{draws} draws by {}: effective sample size at least {:.0}, split R-hat at most {:.3}",
        diagnostics.method(),
        diagnostics.min_ess(),
        diagnostics.max_r_hat()
    )
}

/// The library's messages hold their remedies.
pub(super) fn failure(error: Error) -> Failure {
    match error {
        Error::Infeasible { .. }
        | Error::Stalled { .. }
        | Error::Numerical { .. }
        | Error::Conflict { .. }
        | Error::Interpolation => Failure::unsolvable(error, ""),
        _ => Failure::input(error, ""),
    }
}
