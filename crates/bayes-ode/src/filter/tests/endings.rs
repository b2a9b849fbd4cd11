//! Solutions that stop short.

use std::f64::consts::FRAC_PI_2;

use super::*;

#[test]
fn singularities_are_located_and_named() {
    use Cause::*;
    for (case, x, cause) in [
        (case(|_, y| y[0] * y[0], &[1.0], (0.0, 2.0)), 1.0, BlowUp),
        (case(|_, y| y[0] * y[0], &[1.0], (0.0, 1.0)), 1.0, BlowUp),
        (
            case(|_, y| y[0] * y[0], &[1e100], (0.0, 1.0)),
            1e-100,
            BlowUp,
        ),
        (
            case(|_, y| 1.0 + y[0] * y[0], &[0.0], (0.0, -3.0)),
            -FRAC_PI_2,
            BlowUp,
        ),
        (
            case(|x, _| 1.0 + 1e-4 / (x - 1.0), &[0.0], (0.0, 3.0)),
            1.0,
            BlowUp,
        ),
        (
            case(|_, y| 6.0 * y[0] * y[0], &[1.0, 2.0], (0.0, 3.0)),
            1.0,
            BlowUp,
        ),
        (
            case(|x, y| -x / y[0], &[2.0], (0.0, 3.0)),
            2.0,
            VerticalTangent,
        ),
        (
            case(|_, y| y[1].powi(3), &[0.0, 1.0], (0.0, 3.0)),
            0.5,
            VerticalTangent,
        ),
        (
            case(|x, _| (1.0 - x).sqrt(), &[0.0], (0.0, 3.0)),
            1.0,
            DomainEdge,
        ),
        (
            case(|_, y| -y[0].sqrt(), &[1.0], (0.0, 3.0)),
            2.0,
            DomainEdge,
        ),
        (
            case(|_, y| y[0].sqrt(), &[-1.0], (4.0, 5.0)),
            4.0,
            DomainEdge,
        ),
    ] {
        for (target, digits) in [
            (Target::Tolerance(1e-8), 1e-6),
            (Target::Tolerance(0.1), 1e-3),
            (Target::Budget(9000), 1e-3),
        ] {
            let ending = case.run(&aiming(target)).0.ending;
            let is_right =
                |found: Ending| found.cause == cause && (found.x / x - 1.0).abs() < digits;
            // A loose solve cannot tell on which side of the very end a singularity lies.
            let is_moot = x == case.span.1 && digits > 1e-6;
            assert!(
                is_moot || ending.is_some_and(is_right),
                "{x} {cause:?}, {target:?}: {ending:?}"
            );
        }
    }
}

#[test]
fn the_part_before_a_pole_is_kept() {
    let (outcome, _) = case(|_, y| y[0] * y[0], &[1.0], (0.0, 2.0)).run(&Settings::default());
    assert!((0.9999..1.0).contains(&outcome.smoother.span().1));
    for x in [0.5, 0.9, 0.999] {
        let (mean, sd) = outcome.smoother.marginal(x, 0);
        assert!(
            (mean - 1.0 / (1.0 - x)).abs() < 3.0 * sd && sd < 1e-5 * mean,
            "{x} {mean} {sd}"
        );
    }
}

#[test]
fn a_growing_error_is_not_smoothed_away() {
    let unstable = case(
        |x, y| 10.0 * (y[0] - x.sin()) + x.cos(),
        &[1e-13],
        (0.0, 2.8),
    );
    let (mean, sd) = unstable.solved(&Settings::default()).marginal(2.8, 0);
    assert!((mean - 2.8f64.sin() - 1e-13 * 28f64.exp()).abs() < 3.0 * sd && sd < 0.01);

    let cause = |case: Case| {
        case.run(&Settings::default())
            .0
            .ending
            .map(|ending| ending.cause)
    };
    assert_eq!(
        cause(Case {
            initial: &[0.0],
            span: (0.0, 6.0),
            ..unstable
        }),
        Some(Cause::LostAccuracy)
    );
    let duffing: Rhs = |x, y| y[0] - y[0].powi(3) - 0.3 * y[1] + 0.5 * (1.2 * x).cos();
    assert_eq!(
        cause(case(duffing, &[1.0, 0.0], (0.0, 2000.0))),
        Some(Cause::LostAccuracy)
    );
    assert_eq!(
        cause(case(|_, y| y[0], &[1e290], (0.0, 99.0))),
        Some(Cause::Overflow)
    );
}

#[test]
fn an_empty_span_costs_nothing() {
    let (outcome, spent) = case(|_, _| f64::NAN, &[2.0, 3.0], (1.0, 1.0)).run(&Settings::default());
    assert_eq!(
        (outcome.ending, spent, outcome.smoother.marginal(1.0, 1)),
        (None, 0, (3.0, 0.0))
    );
}
