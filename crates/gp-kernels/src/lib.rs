//! Covariance functions and hyperparameter search for Gaussian processes.
