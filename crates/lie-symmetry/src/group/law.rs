//! Laws of composition for a group's parameter, and Lie's first theorem.

use ode_expr::{Evaluator, Expr};

use crate::Error;
use crate::error::require;
use crate::flow::integrate;

/// How the parameters of two transformations compose: phi(a, b), with its identity element.
///
/// ```
/// // x -> (1 + eps) x composes by a + b + ab, and is additive in tau = ln(1 + eps).
/// let law = lie_symmetry::Law::parse("a + b + ab", 0.0)?;
/// assert!((law.tau(3.0)? - 4f64.ln()).abs() < 1e-13);
/// assert!((law.inverse(3.0)? + 0.75).abs() < 1e-13);
/// # Ok::<(), lie_symmetry::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Law {
    phi: Expr,
    identity: f64,
}

impl Law {
    /// The law `phi`, a function of variables 0 (a) and 1 (b).
    pub fn new(phi: Expr, identity: f64) -> Result<Law, Error> {
        let fits = phi.arity() <= 2 && phi.is_finite() && identity.is_finite();
        require(
            fits,
            "a law is a finite function of two parameters, with a finite identity",
            "write it in a and b",
        )?;
        Ok(Law { phi, identity })
    }

    /// Reads a law in the variables `a` and `b`.
    pub fn parse(text: &str, identity: f64) -> Result<Law, Error> {
        Law::new(Expr::parse(text, &["a", "b"])?, identity)
    }

    /// a + b, with identity 0.
    pub fn addition() -> Law {
        Law {
            phi: Expr::variable(0) + Expr::variable(1),
            identity: 0.0,
        }
    }

    /// The parameter of the identity map.
    pub fn identity(&self) -> f64 {
        self.identity
    }

    /// phi(a, b); NaN outside its domain.
    pub fn compose(&self, a: f64, b: f64) -> f64 {
        self.phi.eval(&[a, b])
    }

    /// d eps / d tau, as a function of eps.
    fn pace(&self) -> Expr {
        self.phi.derivative(1).substitute(1, &self.identity.into())
    }

    /// The parameter tau(eps) of Lie's first theorem, in which the law is addition: the integral
    /// from the identity to `eps` of d phi / d b at (inverse of delta, delta).
    pub fn tau(&self, eps: f64) -> Result<f64, Error> {
        // phi(inverse of delta, .) undoes phi(delta, .), so the integrand is 1/pace.
        let field = Evaluator::new(&[1.0.into(), self.pace().recip()]);
        let mut state = [self.identity, 0.0];
        let keeps_sign = self.pace().eval(&[eps]) > 0.0;
        let arrived = keeps_sign
            && integrate(&field, &mut state, eps - self.identity, &mut [0.0; 2]).is_some();
        if arrived {
            Ok(state[1])
        } else {
            Err(Error::LeftDomain { eps })
        }
    }

    /// The eps with this `tau`.
    pub fn parameter(&self, tau: f64) -> Result<f64, Error> {
        let mut state = [self.identity];
        integrate(&self.pace().compile(), &mut state, tau, &mut [0.0])
            .ok_or(Error::LeftDomain { eps: tau })?;
        Ok(state[0])
    }

    /// The parameter that undoes `eps`.
    pub fn inverse(&self, eps: f64) -> Result<f64, Error> {
        self.parameter(-self.tau(eps)?)
    }
}
