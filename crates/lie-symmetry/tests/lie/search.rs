//! The search, on equations written here. A finite transformation confirms each generator.

use lie_symmetry::{Generator, Ode, Search, Symmetries};
use proptest::prelude::*;

use crate::algebras::{assert_adapted, assert_constants_hold};
use crate::ode;

/// A point of the equation, moved by the generator's flow, is still on the equation.
fn assert_maps_solutions_to_solutions(ode: &Ode, generator: &Generator, point: &[f64]) {
    let mut jet = [point, &[ode.eval(point)]].concat();
    let mut speed = vec![0.0; jet.len()];
    generator.prolong(ode.order()).eval(&jet, &mut speed);
    let eps = jet
        .iter()
        .zip(&speed)
        .map(|(at, speed)| (0.01 * at / speed).abs())
        .fold(1e30, f64::min);
    generator
        .flow(ode.order())
        .unwrap()
        .apply(&mut jet, eps)
        .unwrap();
    let (highest, f) = (jet[ode.order() + 1], ode.eval(&jet));
    assert!(
        (highest - f).abs() <= 1e-9 * f.abs() + 1e-13,
        "{generator} for {ode}: {highest} vs {f}"
    );
}

fn search(text: &str, point: &[f64], exhaustive: bool) -> Symmetries {
    let ode = ode(text);
    let found = Search::new(&ode)
        .near(point)
        .exhaustive(exhaustive)
        .run()
        .unwrap();
    for generator in found.generators() {
        assert_maps_solutions_to_solutions(&ode, generator, point);
        assert_eq!(
            Generator::parse(&generator.format(&ode), &ode)
                .unwrap()
                .check(&ode, point),
            Ok(())
        );
    }
    found
}

#[test]
fn first_order_generators_are_printed_as_a_textbook_would() {
    for (text, expected) in [
        ("y' = y/x + x/y", "x, y"),
        ("y' = (y^3 + x^2 y - x)/(x^3 + x y^2 + y)", "y, -x"),
        ("y' = (x + 2y + 1)/(3x + y - 2)", "x - 1, y + 1"),
        ("y' = y/x + x^2 sin(y/x^3)", "x, 3*y"),
        ("y' = y/x + (2 + sin(y/x))/x", "x^2, x*y"),
        ("y' = x y + exp(sin x)", "0, exp(0.5*x^2)"),
        ("y' = -1e7 y^2", "1, 0"),
        ("y' = -1000(y - cos x)", "0, exp(-1000*x)"),
    ] {
        let found = search(text, &[0.01, 1.3], false);
        assert_eq!(found.generators()[0].to_string(), expected, "{text}");
    }
}

#[test]
fn each_family_of_first_order_equation_is_found() {
    for text in [
        "y' = sqrt((y^4 + y + 3)/(x^5 + 2))", // separable under one root
        "y' = y/(x^2 + 2x + 5) + exp(x^3)",   // linear
        "y' = y tan x + y^pi ln(x + 2)",      // Bernoulli
        "y' = 1/(x cos y + y^3)",             // linear in x
        "y' = (x sin y + exp(x^3))/cos y",    // linear in sin y
        "y' = y^2 - x^2 y + 2x",              // Riccati, solved by x^2
        "y' = y^2 - y sin x + cos x",         // Riccati, solved by sin x
        "y' = -(exp(x) y^2 + 3x^2)/(2exp(x) y + cos y)", // exact
        "y' = y^e/x^sqrt(2) + y/x",           // irrational weights
        "y' = |x - 2| y + |y| + sin(x^2)",    // kinks
        "y' = 1e-9(y/x + 1e18 x/y)",          // extreme scales
        "y' = y(1 - y/(1e8 exp(0.001x)))",
    ] {
        assert!(
            !search(text, &[0.6, 1.3], false).generators().is_empty(),
            "{text}"
        );
    }
}

#[test]
fn a_generator_is_real_on_the_branch_asked_for() {
    for point in [[3.0, -2.0], [-3.0, 0.5], [0.5, 2.0]] {
        assert!(
            !search("y' = x y/(x^2 - 1) + exp(x^3)|y|^1.5", &point, false)
                .generators()
                .is_empty()
        );
    }
}

#[test]
fn a_first_order_equation_gets_several_generators() {
    assert!(
        search("y' = y^2 - 2/x^2", &[1.0, 0.5], true)
            .generators()
            .len()
            > 1
    );
    assert!(search("y' = x y", &[1.0, 0.5], false).generators().len() > 1);
}

#[test]
fn known_dimensions_come_out_right() {
    let cases: [(&str, &[f64], usize); 16] = [
        ("y'' = 0", &[0.6, 1.3, 0.4], 8),
        ("y'' = -y", &[0.6, 1.3, 0.4], 8),
        ("y'' = -3y y' - y^3", &[0.6, 1.3, 0.4], 8),
        ("(x-y)y'' + 2y'(y'+1) + y'^1.5 = 0", &[5.0, -10.0, 1.0], 3),
        ("y'' + 4y = sin 2x", &[0.6, 1.3, 0.4], 8),
        ("y'' + y' + 2y = cos 2x", &[0.6, 1.3, 0.4], 8),
        ("y'' + y = sec x", &[0.6, 1.3, 0.4], 8),
        ("x y'' + 2y' + x y = 0", &[0.6, 1.3, 0.4], 8),
        // Its second solution needs erfi, and ln(x^2 - 1) - ln(x + 1) - ln(x - 1) is not one.
        ("y'' = (x^2 - 1)y", &[1.6, 1.3, 0.4], 2),
        // The solutions x and x sin x have other forms on each side of a zero of cos x.
        ("y'' = (2/x - tan x)(y' - y/x)", &[1.2, 1.3, 0.4], 8),
        ("y'' = -sin y", &[0.6, 1.3, 0.4], 1),
        ("y'' = 1/y^3", &[0.6, 1.3, 0.4], 3),
        ("y'' = 6y^2 + x", &[0.6, 1.3, 0.4], 0),
        ("y''' = 0", &[0.6, 1.3, 0.4, 0.9], 7),
        ("y''' = 1.5y''^2/y'", &[0.6, 1.3, 0.4, 0.9], 6),
        ("y''' = -y y''", &[0.6, 1.3, 0.4, 0.9], 2),
    ];
    for (text, point, dimension) in cases {
        let found = search(text, point, true);
        assert_eq!(found.generators().len(), dimension, "{text}");
        assert_constants_hold(found.algebra().unwrap(), point);
    }
}

#[test]
fn higher_order_equations_get_a_solvable_subalgebra() {
    for text in [
        "y'' + 0.1y' + 4y = cos 3x",
        "y'' + 2y' + y = exp(x^2)",
        "y'' + 1001y' + 1000y = ln x",
        "y'' + 1e6y' + y = ln x",
        "y'' + 1e6y' + y = cos(1e6x)",
        "x^2y'' + x y' + pi y = exp(x)",
        "(2x + 1)^2y'' - 2(2x + 1)y' + 4y = sin x",
        "y'' - 2x y' + 8y = 0",
        "y'' = (x^2 + 1)y",
        "y'' = -5y' - 6y + y^2",
        "y'' = (1 + y'^2)(x y' - y)/(x^2 + y^2)",
        "y''' = 1.5y''^2/y'",
        "y''' + 3y'' + 3y' + y = sin x",
        "y'''' = y + tan x",
    ] {
        let order = ode(text).order();
        let found = search(text, &[0.01, 1.3, 0.4, 0.9, 0.7][..=order], false);
        assert!(
            !found.solvable_subalgebras().is_empty(),
            "{text}: {:?}",
            found.generators()
        );
        for subalgebra in found.solvable_subalgebras() {
            assert_eq!(subalgebra.dimension(), order);
            assert_adapted(subalgebra);
        }
    }
}

#[test]
fn a_search_that_finds_nothing_says_what_it_tried() {
    for text in [
        "y' = y^2 - x",
        "y' = sin(x y) + y^3 - x",
        "y' = y^2 - x + 1e-9/y",
    ] {
        let found = search(text, &[0.6, 1.3], false);
        assert!(found.generators().is_empty(), "{text}");
        assert!(
            found.attempts().len() > 5
                && found
                    .attempts()
                    .iter()
                    .all(|attempt| attempt.unknowns() > 0)
        );
    }
}

#[test]
fn a_small_term_breaks_a_symmetry() {
    assert!(
        search("y' = y/x + x/y + 1e-10 sin(x + y)", &[0.6, 1.3], false)
            .generators()
            .is_empty()
    );
}

#[test]
fn a_bad_point_is_refused() {
    for point in [&[0.0, -1.0][..], &[0.0], &[f64::NAN, 1.0]] {
        assert!(Search::new(&ode("y' = sqrt y")).near(point).run().is_err());
    }
}

proptest! {
    #![proptest_config(crate::seeded(48))]

    #[test]
    fn a_planted_scaling_is_recovered(k in 0.2..3.0_f64, x_unit in -6.0..6.0_f64, y_unit in -6.0..6.0_f64) {
        let (a, b) = (10_f64.powf(x_unit), 10_f64.powf(y_unit));
        let u = format!("((y/{b})/(x/{a} + 2)^{k})");
        let found = search(&format!("y' = y/(x + 2*{a})*(sin{u} + {u}^2)"), &[a, b], false);
        let generator = &found.generators()[0];
        let weight = generator.eta().derivative(1).eval(&[]) / generator.xi().derivative(0).eval(&[]);
        prop_assert!((weight - k).abs() < 1e-10, "{generator}");
    }

    #[test]
    fn any_forced_oscillator_is_reduced(damping in -3.0..3.0_f64, stiffness in -3.0..3.0_f64, unit in -4.0..4.0_f64) {
        let w = 10_f64.powf(unit);
        let text = format!("y'' + {w}*{damping}*y' + {w}^2*{stiffness}*y = {w}^2 cos({w}x)^3");
        prop_assert!(!search(&text, &[0.7 / w, 1.3, 0.4 * w], false).solvable_subalgebras().is_empty(), "{text}");
    }
}

#[test]
fn a_distant_pulse_or_switch_is_not_overlooked() {
    for text in [
        "y' = -y^2 + exp(-(x - 40)^2)",
        "y' = y (1 - y) - 1 - tanh(3 (x - 20))",
        "y' = y^3 + 1 + erf(x - 9)",
    ] {
        let ode: Ode = text.parse().unwrap();
        let found = Search::new(&ode).near(&[0.0, 0.5]).run().unwrap();
        let line = (0..100).map(|i| [0.5 * f64::from(i), 0.3]);
        assert!(
            found
                .generators()
                .iter()
                .all(|generator| generator.check_at(&ode, line.clone()).is_ok()),
            "{text}"
        );
    }
}
