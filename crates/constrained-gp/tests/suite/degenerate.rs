//! Regions that are far away, thin or flat.

use constrained_gp::{Method, Sampler, TruncatedNormal};

use crate::support::*;

#[test]
fn far_tails_leave_the_other_variable_its_conditional() {
    for edge in [40.0, 1e3, 1e6] {
        let draws = sample(&autoregressive(2, 0.6).lower(&[edge, -FREE]));
        let (excess, sd) = moments(0.0, 20.0 / edge, |t| (-edge * t - 0.5 * t * t).exp());
        assert_moments(&draws, 0, (edge + excess, sd));
        assert_moments(&draws, 1, (0.6 * (edge + excess), 0.8));
    }
    // Here all the mass is within rounding of the wall.
    let draws = sample(&autoregressive(2, 0.6).upper(&[-1e10, FREE]));
    assert!(
        draws
            .iter()
            .all(|draw| (-1e10 - 1e-4..=-1e10).contains(&draw[0]))
    );
    assert_moments(&draws, 1, (-6e9, 0.8));
}

#[test]
fn thin_wedges_in_any_direction() {
    for (opening, angle) in [(1e-2, 0.0_f64), (1e-5, 0.7), (1e-8, 2.0)] {
        let (sin, cos) = angle.sin_cos();
        let walls = [
            opening * cos - sin,
            opening * sin + cos,
            opening * cos + sin,
            opening * sin - cos,
        ];
        let normal = TruncatedNormal::new(&[-3.0 * cos, -3.0 * sin], &[1.0, 0.0, 0.0, 1.0]);
        let (mean, sd) = moments(0.0, 6.0, |t| t * density(t + 3.0));
        assert_moments(
            &sample(&normal.inequalities(&walls, &[0.0, 0.0])),
            0,
            (mean * cos, sd * cos.abs()),
        );
    }
}

/// The sum is N(-1, 1) and the difference all but uniform, in the corner where both are positive.
#[test]
fn a_needle_through_a_corner_goes_to_gibbs() {
    let covariance = [1e8 + 0.25, 0.25 - 1e8, 0.25 - 1e8, 1e8 + 0.25];
    let draws = sample(&TruncatedNormal::new(&[-1.0, 0.0], &covariance).lower(&[0.0, 0.0]));
    assert_eq!(draws.summary().diagnostics().method(), Method::Gibbs);
    assert_moments(&draws, 0, moments(0.0, 6.0, |x| tail(x + 1.0)));
}

#[test]
fn a_slab_and_its_limit_give_the_same_conditional() {
    for width in [1e-4, 1e-10, 1e-15, 0.0] {
        let draws = sample(
            &autoregressive(2, 0.6)
                .lower(&[1.0, 1.5])
                .upper(&[1.0 + width, FREE]),
        );
        assert!(
            draws
                .iter()
                .all(|draw| (1.0..=1.0 + width).contains(&draw[0]))
        );
        assert_moments(&draws, 1, moments(1.5, 8.0, |x| density((x - 0.6) / 0.8)));
    }
}

#[test]
fn equalities_hold_whether_stated_or_implied() {
    let free = TruncatedNormal::new(&[0.0, 1.0, 2.0], &matrix(3, 3, |i, j| f64::from(i == j)))
        .lower(&[-FREE, 1.5, -FREE]);
    let cycle = [1.0, -1.0, 0.0, 0.0, 1.0, -1.0, -1.0, 0.0, 1.0];
    for normal in [
        free.clone().equalities(&cycle, &[0.0; 3]),
        free.inequalities(&cycle, &[0.0; 3]),
    ] {
        let draws = sample(&normal);
        assert!(
            draws
                .iter()
                .all(|x| (x[0] - x[1]).abs() + (x[1] - x[2]).abs() < 1e-13)
        );
        assert_moments(
            &draws,
            0,
            moments(1.5, 6.0, |x| density(3f64.sqrt() * (x - 1.0))),
        );
    }
}

#[test]
fn a_single_feasible_point_is_returned_exactly() {
    let normal = TruncatedNormal::new(&[3.0, 1.0], &[1.0, 0.2, 0.2, 1.0]).lower(&[0.0, 0.0]);
    let draws = sample(&normal.inequalities(&[-1.0, -1.0], &[0.0]));
    assert!(draws.values().iter().all(|&x| x == 0.0));
    assert!(draws.summary().diagnostics().warnings().is_empty());
}

#[test]
fn singular_covariances_keep_draws_in_their_range() {
    let along = [1.0, -2.0, 0.0];
    let normal = TruncatedNormal::new(&[0.0, 0.0, 7.0], &matrix(3, 3, |i, j| along[i] * along[j]));
    let draws = sample(&normal.lower(&[1.0, -5.0, 7.0]));
    assert!(
        draws
            .iter()
            .all(|x| (2.0 * x[0] + x[1]).abs() < 1e-13 && x[2] == 7.0)
    );
    assert_moments(&draws, 0, moments(1.0, 2.5, density));

    let smooth = matrix(120, 120, |i, j| {
        (-(i.abs_diff(j) as f64 / 30.0).powi(2)).exp()
    });
    let draws = Sampler::new()
        .sample(
            &increasing(TruncatedNormal::new(&[0.0; 120], &smooth)),
            2000,
        )
        .unwrap();
    assert!(draws.iter().all(|draw| draw.is_sorted()));
    assert!(draws.summary().diagnostics().min_ess() > 600.0);
}

#[test]
fn any_feasible_start_gives_the_same_distribution() {
    for start in [0.0, 0.3, 1e9] {
        let normal = TruncatedNormal::new(&[-1.0], &[1.0])
            .lower(&[0.0])
            .start(&[start]);
        let draws = Sampler::new()
            .method(Method::Hmc)
            .sample(&normal, 20_000)
            .unwrap();
        assert_moments(&draws, 0, moments(0.0, 7.0, |x| density(x + 1.0)));
    }
}

#[test]
fn units_do_not_matter() {
    let normal = TruncatedNormal::new(&[0.0, 0.0], &[1e40, 0.6, 0.6, 1e-40]).lower(&[-FREE, 2e-20]);
    let (mean, sd) = moments(2.0, 9.0, density);
    assert_moments(
        &sample(&normal),
        0,
        (0.6e20 * mean, 1e20 * (0.36 * sd * sd + 0.64).sqrt()),
    );
}

/// Each region is built around a known point, with slacks from none to plenty.
#[test]
fn random_regions_are_found_and_never_left() {
    for seed in 0..150 {
        let (size, count) = (1 + seed % 7, 1 + seed % 19);
        let [factor, a, point, gaps] = [size * size, count * size, size, count].map({
            let mut stream = 4 * seed as u64;
            move |length| {
                stream += 1;
                normals(stream, length)
            }
        });
        let value = |row: &[f64], x: &[f64]| row.iter().zip(x).map(|(a, x)| a * x).sum::<f64>();
        let slack = |gap: f64| {
            if gap < 0.0 {
                0.0
            } else {
                10f64.powf(-4.0 * gap)
            }
        };
        let b: Vec<f64> = a
            .chunks(size)
            .zip(gaps)
            .map(|(row, gap)| value(row, &point) - slack(gap))
            .collect();
        let normal = TruncatedNormal::from_factor(&vec![0.0; size], &factor).inequalities(&a, &b);
        let draws = Sampler::new()
            .threads(1)
            .sample(&normal, 200)
            .unwrap_or_else(|error| panic!("{seed}: {error}"));
        for draw in draws.iter().chain([draws.summary().mode()]) {
            assert!(
                a.chunks(size)
                    .zip(&b)
                    .all(|(row, b)| value(row, draw) >= b - 1e-10),
                "{seed}"
            );
        }
    }
}
