//! Reading the texts that describe an initial-value problem.

use bayes_ode::{Generator, Initial, Marginal, Ode};

use super::Args;
use crate::equation::{self, read};
use crate::failure::Failure;
use crate::grid::even_grid;

pub struct Problem {
    pub ode: Ode,
    pub initial: Initial,
    pub to: f64,
    pub points: Vec<f64>,
    pub symmetries: Vec<Generator>,
    pub uncertain: Vec<(String, Marginal)>,
}

impl Problem {
    pub fn read(args: &Args) -> Result<Self, Failure> {
        let (ode, parameters) = equation::with_parameters(&args.equation, &args.param)?;
        let conditions = read(&args.init.join(", "), |text| ode.parse_initial(text))?;
        let constant = |text: &String| read(text, |text| ode.parse_constant(text));
        let (from, to) = (conditions.x(), constant(&args.to)?);
        let points = match args.at.as_slice() {
            [] => grid_over((from, to), args.points),
            texts => texts.iter().map(constant).collect::<Result<_, _>>()?,
        };
        let slack = 4.0 * f64::EPSILON * from.abs().max(to.abs());
        if let Some(x) = points
            .iter()
            .find(|&&x| x < from.min(to) - slack || x > from.max(to) + slack)
        {
            let cause = format!("--at {x} is outside the interval from {from} to {to}");
            return Err(Failure::input(
                cause,
                "ask inside the interval, or move --to",
            ));
        }

        let generator = |text: &String| match Generator::parse(text, &ode) {
            Err(lie_symmetry::Error::Parse(error)) => Err(equation::failure(text, &error)),
            other => other.map_err(|error| Failure::input(format!("--symmetry: {error}"), "")),
        };
        let symmetries = args
            .symmetry
            .iter()
            .map(generator)
            .collect::<Result<_, _>>()?;
        let mut uncertain = Vec::new();
        for parameter in parameters.iter().filter(|parameter| parameter.sd() > 0.0) {
            let law = Marginal::normal(parameter.value(), parameter.sd())
                .map_err(|error| Failure::input(error, ""))?;
            uncertain.push((parameter.name().to_owned(), law));
        }
        Ok(Self {
            initial: conditions.into(),
            ode,
            to,
            points,
            symmetries,
            uncertain,
        })
    }
}

/// An even grid; one point if the interval has no length.
pub fn grid_over((from, to): (f64, f64), count: usize) -> Vec<f64> {
    even_grid((from, to), if from == to { 1 } else { count })
}
