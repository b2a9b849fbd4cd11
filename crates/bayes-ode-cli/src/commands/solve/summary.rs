//! What `solve` says about how its answer was reached.

use bayes_ode::{Ode, Posterior, Route};
use serde_json::json;

use crate::report::Report;

/// The name of y or of a derivative.
pub fn quantity(ode: &Ode, derivative: usize) -> String {
    format!("{}{}", ode.dependent(), "'".repeat(derivative))
}

pub fn describe(posterior: &Posterior, ode: &Ode, level: f64, derivative: usize) -> Report {
    let x = ode.independent();
    let (route, method) = match posterior.route() {
        Route::Linear => (
            "linear",
            "exact Bayesian (linear equation, by nested quadrature)",
        ),
        Route::Bernoulli => (
            "bernoulli",
            "exact Bayesian (Bernoulli equation, by nested quadrature)",
        ),
        Route::Separable => (
            "separable",
            "exact Bayesian (separable equation, by two integrals)",
        ),
        Route::Filter => ("filter", "approximate (ODE filter)"),
        _ => ("symmetry", "exact Bayesian (reduced by symmetry)"),
    };
    let mut report = Report::new();
    report.line(format!("method       {method}"));
    report.label(
        "method",
        if posterior.is_exact() {
            "exact"
        } else {
            "filter"
        },
    );
    report.field("route", route);

    let mut symmetries = Vec::new();
    for generator in posterior.symmetries() {
        let (xi, eta) = (ode.format(generator.xi()), ode.format(generator.eta()));
        report.line(format!("symmetry     xi = {xi}, eta = {eta}"));
        symmetries.push(json!({ "xi": xi, "eta": eta }));
    }
    if posterior.is_exact() {
        let flow = if posterior.has_closed_form_flow() {
            "closed-form"
        } else {
            "numerical"
        };
        report
            .line(format!("flow         {flow}"))
            .field("flow", flow);
    }
    report.line(format!("evaluations  {}", posterior.evaluations()));
    let percent = crate::report::short(100.0 * level, 12);
    report.line(format!(
        "band         {percent}% credible, for {}({x})",
        quantity(ode, derivative)
    ));
    report
        .field("evaluations", posterior.evaluations())
        .field("symmetries", symmetries)
        .field("level", level);
    for warning in posterior.warnings() {
        report.warn(warning.to_string());
    }
    report
}
