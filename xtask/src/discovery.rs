//! How often and how fast the symmetry search succeeds on a file of problems.

use std::path::PathBuf;
use std::time::Instant;

use lie_symmetry::{Generator, Ode, Search, Symmetries};
use serde::Deserialize;

use crate::Result;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// JSON lines, each with `equation`, and optionally `id`, `x0` with `init`, and `symmetry_found_by`
    file: PathBuf,
    /// Try every family of generators, even once there are enough
    #[arg(long)]
    exhaustive: bool,
    /// Time each search this many times, and keep the least
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..=100))]
    repeats: u32,
    /// Print a line for each problem
    #[arg(long)]
    verbose: bool,
}

#[derive(Deserialize)]
struct Problem {
    #[serde(default)]
    id: String,
    equation: String,
    x0: Option<f64>,
    #[serde(default)]
    init: Vec<f64>,
    /// The other programs that found a symmetry.
    #[serde(default)]
    symmetry_found_by: Vec<String>,
}

struct Outcome {
    milliseconds: f64,
    /// There are enough symmetries to reduce the equation to integrals.
    reducible: bool,
    closed_form: bool,
    generators: usize,
    unconfirmed: usize,
}

pub fn run(args: &Args) -> Result {
    let text = std::fs::read_to_string(&args.file)
        .map_err(|error| format!("{}: {error}", args.file.display()))?;
    let (mut outcomes, mut peers) = (Vec::new(), Vec::new());
    for (index, line) in text
        .lines()
        .enumerate()
        .filter(|(_, line)| !line.trim().is_empty())
    {
        let at_line = |error: &dyn std::fmt::Display| format!("line {}: {error}", index + 1);
        let problem: Problem = serde_json::from_str(line).map_err(|error| at_line(&error))?;
        outcomes.push(measure(&problem, args).map_err(|error| at_line(&error))?);
        peers.push(problem.symmetry_found_by);
    }
    if outcomes.is_empty() {
        return Err("the file has no problems; give one JSON object a line".into());
    }
    summarise(&outcomes, &peers);
    Ok(())
}

fn measure(problem: &Problem, args: &Args) -> Result<Outcome> {
    let (mut milliseconds, mut last) = (f64::INFINITY, None);
    for _ in 0..args.repeats {
        let start = Instant::now();
        let ode: Ode = problem.equation.parse()?;
        let mut search = Search::new(&ode).exhaustive(args.exhaustive);
        if let Some(x0) = problem.x0 {
            search = search.near(&[&[x0], problem.init.as_slice()].concat());
        }
        let found = search.run()?;
        milliseconds = milliseconds.min(1e3 * start.elapsed().as_secs_f64());
        last = Some((ode, found));
    }
    let (ode, found) = last.ok_or("no search was run")?;
    let bases = reducing_bases(&ode, &found);
    let is_closed =
        |generator: &Generator| generator.flow(0).is_ok_and(|flow| flow.is_closed_form());
    let outcome = Outcome {
        milliseconds,
        reducible: !bases.is_empty(),
        closed_form: bases.iter().any(|basis| basis.iter().all(is_closed)),
        generators: found.generators().len(),
        unconfirmed: found
            .generators()
            .iter()
            .filter(|g| !is_confirmed(&ode, g, found.point()))
            .count(),
    };
    if args.verbose || outcome.unconfirmed > 0 {
        let generators: Vec<String> = found
            .generators()
            .iter()
            .map(|g| format!("({})", g.format(&ode)))
            .collect();
        println!(
            "{}\t{milliseconds:.2} ms\t{ode}\t{}",
            problem.id,
            generators.join(" ")
        );
    }
    Ok(outcome)
}

fn reducing_bases<'a>(ode: &Ode, found: &'a Symmetries) -> Vec<&'a [Generator]> {
    match ode.order() {
        1 => found.generators().chunks(1).collect(),
        _ => found
            .solvable_subalgebras()
            .iter()
            .map(|algebra| algebra.generators())
            .collect(),
    }
}

/// A test that the search does not use: the printed generator is read back, and a finite step of its
/// flow must take a point of the equation to another.
fn is_confirmed(ode: &Ode, generator: &Generator, point: &[f64]) -> bool {
    let order = ode.order();
    let Ok(flow) = Generator::parse(&generator.format(ode), ode).and_then(|read| read.flow(order))
    else {
        return false;
    };
    // The initial point may be a pole or a fixed point of the generator, so the test starts beside it.
    let holds = |offset: f64| {
        let mut jet: Vec<f64> = point
            .iter()
            .zip(1..)
            .map(|(v, i)| v + offset * (0.1 + v.abs()) / f64::from(i))
            .collect();
        jet.push(ode.eval(&jet));
        let mut speeds = vec![0.0; jet.len()];
        generator.prolong(order).eval(&jet, &mut speeds);
        let pace = jet
            .iter()
            .zip(&speeds)
            .map(|(at, speed)| speed.abs() / (0.1 + at.abs()))
            .fold(0.0, f64::max);
        flow.apply(&mut jet, 0.02 / pace).ok()?;
        let f = Some(ode.eval(&jet)).filter(|f| f.is_finite())?;
        Some((jet[order + 1] - f).abs() <= 1e-10 * (0.1 + f.abs()))
    };
    let verdicts: Vec<bool> = [0.013, -0.017, 0.031]
        .into_iter()
        .filter_map(holds)
        .collect();
    !verdicts.is_empty() && verdicts.iter().all(|&holds| holds)
}

fn summarise(outcomes: &[Outcome], peers: &[Vec<String>]) {
    let total = outcomes.len();
    let share = |name: &str, count: usize| {
        println!(
            "{name:<34}{count:>5}  {:.1}%",
            100.0 * count as f64 / total as f64
        )
    };
    let count =
        |test: fn(&Outcome) -> bool| outcomes.iter().filter(|outcome| test(outcome)).count();
    println!("{:<34}{total:>5}", "problems");
    share("with a symmetry", count(|outcome| outcome.generators > 0));
    share("reducible to integrals", count(|outcome| outcome.reducible));
    share(
        "  with closed-form flows",
        count(|outcome| outcome.closed_form),
    );
    let mut names: Vec<&String> = peers.iter().flatten().collect();
    names.sort();
    names.dedup();
    for name in &names {
        share(
            &format!("found by {name}"),
            peers.iter().filter(|list| list.contains(name)).count(),
        );
    }
    if !names.is_empty() {
        share(
            "found by any of those",
            peers.iter().filter(|list| !list.is_empty()).count(),
        );
        share(
            "  and missed here",
            outcomes
                .iter()
                .zip(peers)
                .filter(|(o, list)| o.generators == 0 && !list.is_empty())
                .count(),
        );
    }
    let sum = |part: fn(&Outcome) -> usize| outcomes.iter().map(part).sum::<usize>();
    println!(
        "{:<34}{:>5}",
        "generators",
        sum(|outcome| outcome.generators)
    );
    println!(
        "{:<34}{:>5}",
        "  not confirmed by their flow",
        sum(|outcome| outcome.unconfirmed)
    );
    let mut times: Vec<f64> = outcomes
        .iter()
        .map(|outcome| outcome.milliseconds)
        .collect();
    times.sort_by(f64::total_cmp);
    let [median, high, worst] = [total / 2, total * 9 / 10, total - 1].map(|rank| times[rank]);
    println!("milliseconds: median {median:.3}, 90th percentile {high:.1}, worst {worst:.1}");
}
