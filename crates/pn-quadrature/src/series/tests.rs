use super::*;

fn design(lower: f64, upper: f64, count: usize) -> SeriesDesign {
    let nodes = SeriesDesign::new(lower, upper, &[])
        .unwrap()
        .next_nodes(count);
    SeriesDesign::new(lower, upper, &nodes).unwrap()
}

fn series(f: impl Fn(f64) -> f64, lower: f64, upper: f64, count: usize) -> Series {
    let design = design(lower, upper, count);
    let values: Vec<f64> = design.nodes().iter().map(|&x| f(x)).collect();
    Series::new(&design, &values, &[]).unwrap()
}

/// Simpson's rule, as a route to the integral that shares nothing with the series.
fn simpson(path: &SeriesPath, from: f64, to: f64) -> f64 {
    let x: [f64; 201] = std::array::from_fn(|i| from + (to - from) * i as f64 / 200.0);
    let panels = path.at(&x);
    let sums = panels
        .windows(3)
        .step_by(2)
        .map(|v| v[0] + 4.0 * v[1] + v[2]);
    sums.sum::<f64>() * (to - from) / 600.0
}

#[test]
fn the_running_integral_is_inside_an_error_bar_that_contracts() {
    type Pair = (fn(f64) -> f64, fn(f64) -> f64, f64);
    let cases: [Pair; 4] = [
        (f64::exp, f64::exp_m1, 1e-13),
        (|x| 1.0 / (1.0 + x * x), f64::atan, 1e-10),
        (|x| (5.0 * x).cos(), |x| (5.0 * x).sin() / 5.0, 1e-11),
        (f64::sqrt, |x| x.powf(1.5) / 1.5, 1e-2),
    ];
    for (f, integral, final_sd) in cases {
        for count in [6, 10, 16, 24] {
            let series = series(f, 0.0, 2.0, count);
            for x in [0.3, 1.1, 2.0] {
                let (mean, sd) = series.integral(0.0, x);
                assert!(
                    (mean - integral(x)).abs() < 5.0 * sd + 1e-15,
                    "{count} {x} {mean} {sd}"
                );
                assert!(count < 24 || sd < final_sd, "{sd}");
            }
        }
    }
}

#[test]
fn a_polynomial_is_recognised_at_any_scale() {
    for scale in [1e-200, 1.0, 1e200] {
        let (mean, sd) = series(|x| scale * (x * x - 3.0 * x), 1.0, 4.0, 5).integral(1.0, 4.0);
        assert!((mean / scale + 1.5).abs() < 1e-14 && sd / scale < 1e-13 && sd > 0.0);
    }
}

#[test]
fn a_large_offset_does_not_narrow_the_error_bar() {
    let plain = series(f64::sin, 0.0, 4.0, 7).integral(0.0, 3.0).1;
    let offset = series(|x| 1e6 + x.sin(), 0.0, 4.0, 7).integral(0.0, 3.0).1;
    assert!((offset / plain - 1.0).abs() < 1e-3);
}

#[test]
fn draws_pass_through_the_data_and_have_the_stated_spread() {
    let series = series(|x| (1.0 + x).ln(), 0.0, 3.0, 12);
    let (mean, sd) = series.integral(0.0, 1.7);
    let bias = simpson(series.mean(), 0.0, 1.7) - mean;
    let errors = (0..4000).map(|seed| simpson(&series.draw(seed), 0.0, 1.7) - bias - mean);
    let spread = (errors.map(|e| e * e).sum::<f64>() / 4000.0).sqrt();
    assert!((spread / sd - 1.0).abs() < 0.1, "{spread} {sd}");
    assert!((series.draw(1).at(&[3.0])[0] - 4f64.ln()).abs() < 1e-13);
}

#[test]
fn the_truths_rank_is_uniform_for_functions_from_the_prior() {
    let design = design(-1.0, 2.0, 6);
    let mut ranks = [0.0; 10];
    for trial in 0..2000 {
        let truth = design.draw_from_prior(trial);
        let values: Vec<f64> = design.nodes().iter().map(|&x| truth.at(&[x])[0]).collect();
        let series = Series::new(&design, &values, &[]).unwrap();
        let target = simpson(&truth, -1.0, 1.2);
        let draws = (1..10).map(|k| series.draw(10_000 * k + trial));
        ranks[draws
            .filter(|draw| simpson(draw, -1.0, 1.2) < target)
            .count()] += 1.0;
    }
    let chi_squared: f64 = ranks.iter().map(|n| (n - 200.0f64).powi(2) / 200.0).sum();
    assert!(chi_squared < 27.9, "{ranks:?}"); // the 99.9% point for 9 degrees of freedom
}

#[test]
fn a_repeated_node_is_harmless_and_bad_input_is_refused() {
    let repeated = SeriesDesign::new(0.0, 1.0, &[0.0, 0.4, 0.4, 1.0]).unwrap();
    let line = Series::new(&repeated, &[0.0, 0.4, 0.4, 1.0], &[]).unwrap();
    assert!((line.integral(0.0, 1.0).0 - 0.5).abs() < 1e-15);
    let not_finite = Series::new(&repeated, &[0.0, f64::NAN, 0.4, 1.0], &[]);
    assert!(matches!(not_finite, Err(Error::NonFinite { .. })));
    assert!(matches!(
        Series::new(&repeated, &[0.0], &[]),
        Err(Error::Length { .. })
    ));
    assert!(matches!(
        SeriesDesign::new(1.0, 1.0, &[]),
        Err(Error::Setting { .. })
    ));
    assert!(matches!(
        SeriesDesign::new(0.0, 1.0, &[0.5; 97]),
        Err(Error::TooLarge { .. })
    ));
}
