//! A closed-form flow, prolonged and compiled.

use std::sync::OnceLock;

use ode_expr::{Evaluator, Expr};

use super::{EPS, closed_form, integrate};
use crate::sample::JET;
use crate::{Generator, Prolongation};

const MAX_GUARDS: usize = 10;
/// A formula whose relative rounding bound passes this is next to a removable singularity.
const WORST_ROUNDING: f64 = 1e-11;

#[derive(Clone, Debug)]
pub(super) struct Formula {
    /// The image of the point, and then the guards.
    evaluator: Evaluator,
    generator: Generator,
    fallback: OnceLock<Prolongation>,
}

/// The images of x, y, ..., y^(order) under a point transformation, by Y^(k+1) = D Y^(k) / D X, and D X.
pub(crate) fn prolong_map(image: &[Expr; 2], order: usize) -> (Vec<Expr>, Expr) {
    let along_curve = |expr: &Expr, highest: usize| {
        let through_y = (1..=highest).map(|i| expr.derivative(i) * Expr::variable(i + 1));
        Expr::sum(through_y.chain([expr.derivative(0)]))
    };
    let run = if order > 0 {
        along_curve(&image[0], 1)
    } else {
        1.0.into()
    };
    let mut images = image.to_vec();
    for k in 1..=order {
        images.push(along_curve(&images[k], k) / &run);
    }
    (images, run)
}

impl Formula {
    pub fn new(generator: &Generator, order: usize) -> Option<Formula> {
        // Beyond this the formulas grow faster than they save time.
        (order <= 4).then_some(())?;
        let form = closed_form(generator)?;
        let (mut outputs, run) = prolong_map(&form.image, order);
        outputs.extend(
            form.guards
                .into_iter()
                .chain([run])
                .filter(|guard| guard.as_constant().is_none()),
        );
        (outputs.len() <= order + 2 + MAX_GUARDS).then(|| Formula {
            evaluator: Evaluator::new(&outputs),
            generator: generator.clone(),
            fallback: OnceLock::new(),
        })
    }

    pub fn apply(&self, point: &mut [f64], eps: f64, errors: &mut [f64]) -> Option<()> {
        let mut input = [0.0; JET + 1];
        input[..point.len()].copy_from_slice(point);
        input[EPS] = eps;
        let mut out = [[0.0; 2]; 6 + MAX_GUARDS];
        self.evaluator.eval_with_error(&input, &mut out);
        let (image, guards) = out[..self.evaluator.outputs()].split_at(point.len());
        if guards.iter().any(|[guard, _]| *guard <= 0.0) {
            return None;
        }
        let sound = |(before, [after, error]): (&f64, &[f64; 2])| {
            *error <= WORST_ROUNDING * before.abs().max(after.abs()) && after.is_finite()
        };
        let defined = image
            .iter()
            .chain(guards)
            .all(|[value, error]| (value + error).is_finite());
        if !(defined && point.iter().zip(image).all(sound)) {
            // A formula such as expm1(p t)/p fails where p vanishes, though the flow is smooth there.
            let field = self
                .fallback
                .get_or_init(|| self.generator.prolong(point.len() - 2));
            let arrived = integrate(field.evaluator(), point, eps, errors).is_some();
            let total = |errors: &mut dyn Iterator<Item = f64>| errors.sum::<f64>();
            if !defined
                || (arrived
                    && total(&mut errors.iter().copied()) < total(&mut image.iter().map(|o| o[1])))
            {
                return arrived.then_some(());
            }
        }
        for (i, &[value, error]) in image.iter().enumerate() {
            (point[i], errors[i]) = (value, error);
        }
        Some(())
    }
}
