//! Accuracy and calibration on problems that have a solution throughout.

use super::*;

type Known = (Case, fn(f64) -> f64);

fn smooth() -> Vec<Known> {
    vec![
        (case(|x, y| y[0] / x + x / y[0], &[1.0], (1.0, 5.0)), |x| {
            x * (2.0 * x.ln() + 1.0).sqrt()
        }),
        (case(|_, y| y[0] * (1.0 - y[0]), &[0.1], (0.0, 5.0)), |x| {
            1.0 / (1.0 + 9.0 * (-x).exp())
        }),
        (
            case(|_, y| 1.0 + y[0] * y[0], &[0.0], (0.0, -1.2)),
            f64::tan,
        ),
        (case(|x, y| y[0] * x.cos(), &[1.0], (0.0, 4.0)), |x| {
            x.sin().exp()
        }),
        (case(|_, y| -y[0], &[0.0, 1.0], (0.0, -4.0)), f64::sin),
        (
            case(|_, y| y[0] - 2.0 * y[0].powi(3), &[1.0, 0.0], (0.0, 2.0)),
            |x| 1.0 / x.cosh(),
        ),
        (
            case(
                |_, y| 1.5 * y[2] * y[2] / y[1],
                &[0.0, 1.0, -2.0],
                (0.0, 1.0),
            ),
            |x| x / (1.0 + x),
        ),
    ]
}

fn awkward() -> Vec<Known> {
    let stiff = |x: f64| (1e6 * x.cos() + 1e3 * x.sin() - 1e6 * (-1e3 * x).exp()) / (1e6 + 1.0);
    let switched = |x: f64| (x - 1.3).abs() * (x - 1.3) / 2.0 - 1.3 * x + 0.845;
    let pulse = |x: f64| std::f64::consts::PI.sqrt() / 10.0 * (1.0 + libm::erf(5.0 * (x - 2.0)));
    vec![
        (
            case(|x, y| -1e3 * (y[0] - x.cos()), &[0.0], (0.0, 1.0)),
            stiff,
        ),
        (case(|x, _| (x - 1.0).abs(), &[0.0], (0.0, 3.0)), |x| {
            0.5 + (x - 1.0) * (x - 1.0).abs() / 2.0
        }),
        (
            case(|x, _| (x - 1.3).signum(), &[0.0, 0.0], (0.0, 3.0)),
            switched,
        ),
        (case(|x, _| (x - 1.0).max(0.0), &[0.0], (0.0, 3.0)), |x| {
            (x - 1.0).max(0.0).powi(2) / 2.0
        }),
        (
            case(|x, _| (-25.0 * (x - 2.0).powi(2)).exp(), &[0.0], (0.0, 3.0)),
            pulse,
        ),
        (case(|x, _| (1.0 - x).sqrt(), &[0.0], (0.0, 1.0)), |x| {
            (1.0 - (1.0 - x).powf(1.5)) / 1.5
        }),
        (case(|x, _| x.ln(), &[0.0], (1.0, 0.0)), |x| {
            x * x.max(1e-300).ln() - x + 1.0
        }),
        (case(|_, y| -y[0].powf(1.5), &[1.0], (0.0, 1e9)), |x| {
            (1.0 + x / 2.0).powi(-2)
        }),
        (case(|_, y| -y[0], &[1e-250], (0.0, 3.0)), |x| {
            1e-250 * (-x).exp()
        }),
        (case(|_, y| 1e100 * y[0], &[1e200], (0.0, 3e-100)), |x| {
            1e200 * (1e100 * x).exp()
        }),
        (case(|x, _| x.cos(), &[0.0], (1e9, 1e9 + 9.0)), |x| {
            x.sin() - 1e9f64.sin()
        }),
        (case(|x, y| 2.0 * x * y[0], &[1.0], (-6.0, 6.0)), |x| {
            (x * x - 36.0).exp()
        }),
        (case(|_, y| -y[0], &[1.0, 0.0], (0.0, 500.0)), f64::cos),
        (case(|_, y| y[0] * (y[0] - 1.0), &[1.0], (0.0, 1e4)), |_| {
            1.0
        }),
        (case(|_, _| 0.0, &[0.0], (0.0, 1.0)), |_| 0.0),
    ]
}

/// Asserts that no band is far off and that nearly all hold the truth.
#[track_caller]
fn assert_calibrated(problems: Vec<Known>, settings: &Settings) -> Vec<(f64, f64)> {
    let mut all = Vec::new();
    for (index, (case, truth)) in problems.into_iter().enumerate() {
        let scores = errors_and_widths(&case.solved(settings), truth);
        let is_near =
            |&(error, width): &(f64, f64)| error <= 4.0 * width + 1e-14 && width.is_finite();
        assert!(
            scores.iter().all(is_near),
            "{index}, {settings:?}: {scores:?}"
        );
        all.extend(scores);
    }
    let inside = all
        .iter()
        .filter(|(error, width)| *error <= width + 1e-14)
        .count();
    assert!(
        inside as f64 >= 0.9 * all.len() as f64,
        "{inside} of {}, {settings:?}",
        all.len()
    );
    all
}

#[test]
fn smooth_problems_meet_each_tolerance_with_modest_slack() {
    for linearisation in [Linearisation::First, Linearisation::Zeroth] {
        for tolerance in [1e-5, 1e-8, 1e-11] {
            let settings = Settings {
                linearisation,
                ..aiming(Target::Tolerance(tolerance))
            };
            let scores = assert_calibrated(smooth(), &settings);
            assert!(
                scores.iter().all(|&(_, width)| width <= 1.1 * tolerance),
                "{settings:?}"
            );
            let tight = scores
                .iter()
                .filter(|(error, width)| *width < 50.0 * error)
                .count();
            assert!(2 * tight > scores.len(), "{tight}, {settings:?}");
        }
    }
}

#[test]
fn awkward_problems_meet_the_default_tolerance() {
    let scores = assert_calibrated(awkward(), &Settings::default());
    let wide = scores.iter().position(|&(_, width)| width > 1.1e-8);
    assert_eq!(wide.map(|point| point / 20), None);
}

#[test]
fn work_stays_small() {
    let spent = |(case, _): Known| case.run(&Settings::default()).1;
    let counts: Vec<usize> = smooth().into_iter().map(spent).collect();
    assert!(counts.iter().sum::<usize>() < 1100, "{counts:?}");
    let zeroth = Settings {
        linearisation: Linearisation::Zeroth,
        ..Settings::default()
    };
    let counts: Vec<usize> = smooth()
        .iter()
        .map(|(case, _)| case.run(&zeroth).1)
        .collect();
    assert!(counts.iter().all(|&count| count < 1500), "{counts:?}");
    // An explicit method would need about a billion steps.
    let stiff = case(|x, y| -1e9 * (y[0] - x.cos()), &[0.0], (0.0, 1.0));
    let (outcome, spent) = stiff.run(&Settings::default());
    assert!(outcome.ending.is_none() && spent < 2000, "{spent}");
}

#[test]
fn any_budget_is_kept_and_covers_the_interval() {
    for linearisation in [Linearisation::First, Linearisation::Zeroth] {
        for budget in [0, 1, 2, 3, 5, 8, 16, 32, 100, 250, 2000] {
            let settings = Settings {
                linearisation,
                ..aiming(Target::Budget(budget))
            };
            assert!(
                smooth()
                    .iter()
                    .all(|(case, _)| case.run(&settings).1 <= budget)
            );
            if budget >= 8 {
                assert_calibrated(smooth(), &settings);
            }
            for (case, _) in awkward()
                .into_iter()
                .chain(smooth())
                .filter(|_| budget <= 100)
            {
                let (outcome, _) = case.run(&settings);
                let (mean, sd) = outcome.smoother.marginal(case.span.1, 0);
                assert!(
                    mean.is_finite() && sd.is_finite(),
                    "{:?}, {settings:?}",
                    case.span
                );
            }
        }
    }
}

#[test]
fn the_error_falls_with_a_high_power_of_the_steps() {
    let (case, truth) = smooth()[3];
    let measure = |tolerance| {
        let smoother = Case {
            span: (0.0, 40.0),
            ..case
        }
        .solved(&aiming(Target::Tolerance(tolerance)));
        let errors = errors_and_widths(&smoother, truth)
            .into_iter()
            .map(|(error, _)| error);
        (smoother.steps() as f64, errors.fold(0.0, f64::max))
    };
    let (coarse, fine) = (measure(1e-6), measure(1e-11));
    let order = (coarse.1 / fine.1).ln() / (fine.0 / coarse.0).ln();
    assert!((5.0..9.0).contains(&order), "{order}");
}

#[test]
fn a_given_gradient_agrees_with_differences() {
    struct Cubic(usize);
    impl VectorField for Cubic {
        fn order(&self) -> usize {
            2
        }
        fn value(&mut self, _: f64, y: &[f64]) -> f64 {
            self.0 += 1;
            y[0] - 2.0 * y[0].powi(3)
        }
        fn gradient(&mut self, _: f64, y: &[f64], out: &mut [f64]) -> bool {
            self.0 += 2;
            out.copy_from_slice(&[1.0 - 6.0 * y[0] * y[0], 0.0]);
            true
        }
        fn evaluations(&self) -> usize {
            self.0
        }
    }
    // The budget counts from what the field has already spent.
    let (settings, mut field) = (aiming(Target::Budget(61)), Cubic(1000));
    let given = solve(&mut field, 0.0, &[1.0, 0.0], 2.0, &settings)
        .smoother
        .marginal(1.7, 1);
    let differenced = smooth()[5].0.solved(&settings).marginal(1.7, 1);
    assert_eq!(field.0, 1061);
    assert!(
        (given.0 - differenced.0).abs() < 1e-3 * given.1
            && (given.1 / differenced.1 - 1.0).abs() < 0.01
    );
    assert!((given.0 + 1.7f64.tanh() / 1.7f64.cosh()).abs() < 2.0 * given.1 && given.1 < 1e-3);
}

#[test]
fn noise_on_f_sets_the_width_of_the_band() {
    let (case, truth) = smooth()[1];
    let width = |noise| {
        let scores = errors_and_widths(
            &case.solved(&Settings {
                noise,
                ..Settings::default()
            }),
            truth,
        );
        assert!(
            scores.iter().all(|(error, width)| error <= width),
            "{scores:?}"
        );
        scores[0].1
    };
    let (small, large) = (width(1e-5), width(1e-2));
    assert!(
        (1e-6..1e-4).contains(&small) && (1e-3..1e-1).contains(&large),
        "{small} {large}"
    );
}
