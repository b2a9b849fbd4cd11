//! `bayes-ode symmetries`: the Lie point symmetries of an equation.

use lie_symmetry::{
    Algebra, CanonicalCoordinates, Error, Expr, Generator, Ode, Search, Structure, Symmetries,
};
use serde_json::{Value, json};

use crate::args::FormatArg;
use crate::equation::{read, with_parameters};
use crate::failure::Failure;
use crate::report::{Format, Report};

#[derive(Debug, clap::Args)]
#[command(after_help = "Example: bayes-ode symmetries \"y' = y^2 - 2/x^2\"")]
pub struct Args {
    /// An equation of order 1 to 4, such as "y' = y/x + x/y"
    equation: String,

    /// Search on the branch of these initial values, such as "y(1)=0.5" [default: where all are positive]
    #[arg(long, value_name = "VALUES")]
    init: Vec<String>,

    /// A named constant, such as k=0.3; repeatable
    #[arg(long, value_name = "NAME=VALUE")]
    param: Vec<String>,

    /// For a first-order equation, go on after a convenient symmetry is found; higher orders always do
    #[arg(long)]
    exhaustive: bool,

    #[command(flatten)]
    format: FormatArg,
}

/// What is said of each generator, under these names in JSON and CSV.
const PARTS: [&str; 6] = ["xi", "eta", "flow", "r", "s", "ds/dr"];

type Description = [Option<String>; 6];

pub fn run(args: &Args) -> Result<(), Failure> {
    let (ode, _) = with_parameters(&args.equation, &args.param)?;
    let exhaustive = args.exhaustive || ode.order() > 1;
    let mut search = Search::new(&ode).exhaustive(exhaustive);
    if !args.init.is_empty() {
        search = search.near(read(&args.init.join(", "), |text| ode.parse_initial(text))?.point());
    }
    let found = search.run().map_err(|error| match error {
        Error::Undefined { .. } if args.init.is_empty() => Failure::unsolvable(
            "no point was found where the right side is real and finite",
            "name one with --init",
        ),
        other => Failure::input(other, ""),
    })?;
    if found.attempts().is_empty() {
        let cause = format!(
            "the equation has order {}, and the search goes up to order 4",
            ode.order()
        );
        return Err(Failure::unsolvable(
            cause,
            "reduce the order by a substitution first",
        ));
    }
    let describe = |generator| describe(generator, &ode, &found.point()[..2]);
    let descriptions: Vec<Description> = found.generators().iter().map(describe).collect();
    let mut report = Report::new();
    match args.format.format {
        Format::Table => {
            write_prose(&mut report, &ode, &found, &descriptions);
            if !exhaustive && !descriptions.is_empty() {
                report
                    .line("")
                    .line("--exhaustive tries every family, and may find more.");
            }
        }
        Format::Json => write_fields(&mut report, &ode, &found, &descriptions),
        Format::Csv => {
            for (index, name) in PARTS.iter().enumerate() {
                report.text_column(
                    name,
                    descriptions
                        .iter()
                        .map(|parts| parts[index].clone().unwrap_or_default())
                        .collect(),
                );
            }
        }
    }
    report.print(args.format.format)
}

/// r and s, unless the equation has taken those names.
fn canonical_names(ode: &Ode) -> [&'static str; 2] {
    let is_free = |name: &&str| ![ode.independent(), ode.dependent()].contains(name);
    [["r", "s"], ["u", "v"]]
        .into_iter()
        .find(|pair| pair.iter().all(is_free))
        .unwrap_or(["p", "q"])
}

fn describe(generator: &Generator, ode: &Ode, point: &[f64]) -> Description {
    let coordinates = CanonicalCoordinates::new(generator, point).ok();
    let formula = |index: usize| Some(ode.format(&coordinates.as_ref()?.formulas()?[index]));
    let reduced = coordinates
        .as_ref()
        .and_then(|coordinates| coordinates.reduce(ode).ok());
    let closed = generator.flow(0).is_ok_and(|flow| flow.is_closed_form());
    [
        Some(ode.format(generator.xi())),
        Some(ode.format(generator.eta())),
        Some(if closed { "closed-form" } else { "numerical" }.into()),
        formula(0),
        formula(1),
        reduced.and_then(|reduced| {
            Some(
                reduced
                    .formula()?
                    .display(&canonical_names(ode))
                    .to_string(),
            )
        }),
    ]
}

fn write_fields(report: &mut Report, ode: &Ode, found: &Symmetries, descriptions: &[Description]) {
    let object = |parts: &Description| {
        Value::Object(
            PARTS
                .iter()
                .zip(parts)
                .map(|(name, part)| (name.to_string(), json!(part)))
                .collect(),
        )
    };
    let tried = found.attempts().iter().map(|attempt| attempt.family());
    report.field("equation", ode.to_string());
    report.field(
        "symmetries",
        descriptions.iter().map(object).collect::<Vec<_>>(),
    );
    report.field("tried", tried.collect::<Vec<_>>());
}

fn write_prose(report: &mut Report, ode: &Ode, found: &Symmetries, descriptions: &[Description]) {
    let (x, y, [r, s]) = (ode.independent(), ode.dependent(), canonical_names(ode));
    let forms = found
        .structure()
        .map(forms)
        .filter(|forms| !forms.is_empty());
    report.line(format!(
        "{ode}{}",
        forms.map_or(String::new(), |forms| format!("    ({})", forms.join(", ")))
    ));
    if descriptions.is_empty() {
        report.line(
            "No symmetry was found, which does not prove that there is none. The search tried:",
        );
        for attempt in found
            .attempts()
            .iter()
            .filter(|attempt| attempt.unknowns() > 0)
        {
            report.line(format!(
                "  {} ({} unknowns)",
                attempt.family(),
                attempt.unknowns()
            ));
        }
        return;
    }
    report
        .line(format!(
            "Symmetries X = xi d/d{x} + eta d/d{y}, as (xi, eta), simplest first:"
        ))
        .line("");
    for (number, parts) in (1..).zip(descriptions) {
        let [xi, eta, flow, invariant, shifted, slope] = parts
            .each_ref()
            .map(|part| part.as_deref().unwrap_or_default());
        report.line(format!("X{number} = ({xi}, {eta})    {flow} flow"));
        if !invariant.is_empty() {
            report.line(format!("     {r} = {invariant}, {s} = {shifted}"));
        }
        if !slope.is_empty() {
            report.line(format!("     d{s}/d{r} = {slope}"));
        }
    }
    write_brackets(report, ode, found);
    if ode.order() > 1 {
        let order = ode.order();
        let verdict = match found.solvable_subalgebras().first() {
            Some(algebra) => {
                let pair = |generator: &Generator| format!("({})", generator.format(ode));
                let basis = algebra
                    .generators()
                    .iter()
                    .map(pair)
                    .collect::<Vec<_>>()
                    .join(", ");
                format!(
                    "The solvable subalgebra {basis} reduces the equation to {order} nested integrals."
                )
            }
            None => format!(
                "Reduction to integrals needs a solvable subalgebra of dimension {order}, and none was found."
            ),
        };
        report.line("").line(verdict);
    }
}

fn forms(structure: Structure) -> Vec<String> {
    let separable = structure.is_separable().then(|| "separable".into());
    let linear = structure.is_linear().then(|| "linear".into());
    let bernoulli = structure
        .bernoulli_exponent()
        .map(|k| format!("Bernoulli with exponent {}", Expr::from(k)));
    [separable, linear, bernoulli]
        .into_iter()
        .flatten()
        .collect()
}

fn write_brackets(report: &mut Report, ode: &Ode, found: &Symmetries) {
    let generators = found.generators();
    let n = generators.len();
    if n < 2 {
        return;
    }
    let names: Vec<String> = (1..=n).map(|number| format!("X{number}")).collect();
    let names: Vec<&str> = names.iter().map(String::as_str).collect();
    // The generators of a first-order equation need not close under the bracket.
    let algebra = found
        .algebra()
        .cloned()
        .or_else(|| Algebra::near(generators.to_vec(), &found.point()[..2]).ok());
    let bracket = |i: usize, j: usize| match &algebra {
        Some(algebra) => {
            let terms = algebra
                .bracket(i, j)
                .iter()
                .enumerate()
                .map(|(k, &c)| c * Expr::variable(k));
            Some(Expr::sum(terms))
                .filter(|sum| !sum.is_zero())
                .map(|sum| sum.display(&names).to_string())
        }
        None => Some(generators[i].bracket(&generators[j]))
            .filter(|bracket| !(bracket.xi().is_zero() && bracket.eta().is_zero()))
            .map(|bracket| format!("({})", bracket.format(ode))),
    };
    let pairs = (0..n).flat_map(|i| (i + 1..n).map(move |j| (i, j)));
    let lines: Vec<String> = pairs
        .filter_map(|(i, j)| {
            Some(format!(
                "  [{}, {}] = {}",
                names[i],
                names[j],
                bracket(i, j)?
            ))
        })
        .collect();
    report.line("").line(if lines.is_empty() {
        "All brackets are zero."
    } else {
        "Brackets that are not zero:"
    });
    for line in lines {
        report.line(line);
    }
}
