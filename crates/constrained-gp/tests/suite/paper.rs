//! The experiment of Wang, Cockayne and Oates: ζ′(r) = r / log 5, ζ(0.1) = 0, increasing, ζ <= 1.

use constrained_gp::{Axis, Basis, Constraint, Observations, Regression};

#[test]
fn draws_obey_the_constraints_and_contract_to_the_truth() {
    let (first, last, log_end) = (0.1, 1.79, 5f64.ln());
    // Root mean square errors from an independent implementation.
    for (n, want) in [(5, 2.8e-2), (10, 5.7e-3), (20, 1.3e-3), (40, 3.0e-4)] {
        let cell = (last - first) / (8 * n) as f64;
        let sites: Vec<f64> = (0..n)
            .map(|i| first + cell * ((i * (8 * n - 1) / (n - 1)) as f64 + 0.5))
            .collect();
        let slopes: Vec<f64> = sites.iter().map(|r| r / log_end).collect();
        let posterior = Regression::new()
            .axes([Axis::new()
                .span(first, last)
                .even_knots(8 * n + 1)
                .length(last - first)])
            .basis(Basis::Hat)
            .mean(0.0)
            .scale(1.0)
            .observe(Observations::values(&[first], &[0.0]).noise(0.0))
            .observe(Observations::slopes(&sites, &slopes).noise(0.0))
            .constrain(Constraint::increasing())
            .constrain(Constraint::at_most(1.0))
            .draws(500)
            .fit()
            .unwrap();
        let mut squares = 0.0;
        for draw in posterior.coefficients() {
            assert!(draw.is_sorted() && draw[0].abs() < 1e-12 && draw[8 * n] <= 1.0);
            assert!(((draw[1] - draw[0]) / cell - slopes[0]).abs() < 1e-9);
            let errors = draw
                .iter()
                .zip(posterior.knots()[0])
                .map(|(value, r)| value - (r * r - 0.01) / (2.0 * log_end));
            squares += errors.map(|error| error * error).sum::<f64>() / draw.len() as f64;
        }
        let error = (squares / 500.0).sqrt();
        assert!((0.7..1.4).contains(&(error / want)), "n = {n}: {error}");
    }
}
