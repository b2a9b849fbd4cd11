//! Fits a Matérn length to empirical correlations by least squares.

use gp_kernels::{Correlation, Error, Search};

fn main() -> Result<(), Error> {
    let observed = [(0.5, 0.93), (1.0, 0.79), (2.0, 0.48), (4.0, 0.14)];
    let misfit = |log_length: f64| {
        let residual =
            |&(lag, value): &(f64, f64)| Correlation::Matern32.at(lag / log_length.exp()) - value;
        observed.iter().map(|pair| residual(pair).powi(2)).sum()
    };
    let best = Search::new().minimize_scalar(misfit, (-3.0, 3.0))?;
    println!("length {:.2}", best.point()[0].exp());
    Ok(())
}
