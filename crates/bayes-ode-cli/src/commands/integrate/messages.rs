//! The wording of an integral's warnings and failures.

use pn_quadrature::{Error, Integral};

use super::job::{Integrand, Job};
use crate::failure::Failure;
use crate::report::short;

/// Fewer distinct x than this say little about the error.
const FEW_ROWS: usize = 5;
/// An sd above this share of the integral of |f| means that the nodes have not caught the shape.
const UNRESOLVED: f64 = 0.1;

impl Job {
    pub fn warnings(&self, total: &Integral) -> Vec<String> {
        let (low, high) = self.range();
        let mut warnings = Vec::new();
        let mut warn_if = |holds: bool, text: &str| warnings.extend(holds.then(|| text.to_owned()));
        match &self.integrand {
            Integrand::Formula(_) => {
                let (mean, sd) = (total.mean(), total.sd());
                let missed = "the band is wider than the tolerance; a larger -n helps unless rounding is the limit";
                let unresolved = "the nodes do not resolve the integrand, so the band may miss a peak or a pole; raise -n";
                let is_unresolved = sd > UNRESOLVED * self.size_seen();
                warn_if(is_unresolved, unresolved);
                warn_if(total.missed_tolerance() && !is_unresolved, missed);
                let all_zero =
                    "the formula was 0 at every node; a peak between the nodes would be missed";
                warn_if(low < high && mean == 0.0 && sd == 0.0, all_zero);
            }
            Integrand::Table(table) => {
                table
                    .warnings
                    .iter()
                    .for_each(|warning| warn_if(true, warning));
                let (first, last) = (table.x[0], table.x[table.x.len() - 1]);
                let distinct = table.x.chunk_by(|a, b| a == b).count();
                let no_width = "the table has only one x, so the interval is empty; --from and --to set another";
                warn_if(distinct == 1 && low == high, no_width);
                let few = "so few rows say little about the error; take the band as a rough guide";
                warn_if(distinct < FEW_ROWS && low < high, few);
                let outside =
                    "the limits reach outside the table, where the integrand is extrapolated";
                warn_if(low < high && (low < first || high > last), outside);
            }
        }
        warnings
    }

    pub fn failure(&self, error: Error) -> Failure {
        let place = |x: f64, digits| format!("{} = {}", self.variable(), short(x, digits));
        match error {
            Error::NonFinite { node, value, .. } => Failure::unsolvable(
                format!(
                    "the integrand is {} at {}",
                    if value.is_nan() {
                        "undefined (not finite)"
                    } else {
                        "not finite"
                    },
                    place(node[0], 8)
                ),
                "keep --from and --to within its domain; at a singular point, split the integral or raise -n",
            ),
            Error::Divergent { at, .. } => Failure::unsolvable(
                format!("the integral appears to diverge at {}", place(at, 8)),
                "keep the limits clear of that point; if it does converge, substitute to weaken the singularity, or raise -n",
            ),
            Error::Conflict {
                node,
                first,
                second,
                ..
            } => Failure::input(
                format!(
                    "{} has two values, {first} and {second}",
                    place(node[0], 17)
                ),
                "remove one row, or leave out --noise 0",
            ),
            Error::Overflow => Failure::unsolvable(error, ""),
            error => Failure::input(error, ""),
        }
    }
}
