//! Shape-constrained Gaussian process regression and a fast truncated-normal sampler.
