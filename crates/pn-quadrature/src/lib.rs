//! Bayesian quadrature: definite and running integrals with calibrated error bars.
