//! Groups: each is reached by two routes.

use lie_symmetry::{Error, Expr, Group, Law, VectorField};

const XYZ: [&str; 3] = ["x", "y", "z"];

fn image(group: &Group, point: &[f64], eps: f64) -> Vec<f64> {
    let mut image = point.to_vec();
    group.apply(&mut image, eps).unwrap();
    image
}

#[track_caller]
fn assert_close(a: &[f64], b: &[f64]) {
    assert!(
        a.iter()
            .zip(b)
            .all(|(a, b)| (a - b).abs() < 1e-11 * (1.0 + b.abs())),
        "{a:?}, not {b:?}"
    );
}

#[test]
fn ready_groups_obey_the_axioms_and_match_their_lie_series() {
    let entries: Vec<f64> = (0..16).map(|k| f64::from(k * k % 7 - 3) / 5.0).collect();
    let groups = [
        Group::translation(&[1.0, 0.0, -2.0]).unwrap(),
        Group::scaling(&[1.0, -0.5]).unwrap(),
        Group::rotation(),
        Group::affine(&entries[..9], &entries[9..12]).unwrap(),
        Group::projective(&entries[..4]).unwrap(),
        Group::projective(&entries[..9]).unwrap(),
        Group::projective(&entries).unwrap(),
    ];
    for group in groups {
        let point = &[0.3, -0.8, 0.5][..group.dimension()];
        assert!(group.is_closed_form());
        group.check_axioms(point, &[-0.2, 0.1, 0.3]).unwrap();
        let mut by_series = point.to_vec();
        group
            .infinitesimal()
            .exponentiate(&mut by_series, 0.05, 11)
            .unwrap();
        assert_close(&by_series, &image(&group, point, 0.05));
    }
}

#[test]
fn the_first_theorem_recovers_a_group_from_its_infinitesimal() {
    let velocity_addition = Law::parse("(a + b)/(1 + ab)", 0.0).unwrap();
    let text = "(x + vt)/sqrt(1 - v^2), (t + vx)/sqrt(1 - v^2)";
    let boost = Group::parse(text, &["x", "t"], "v")
        .unwrap()
        .law(velocity_addition.clone());
    boost.check_axioms(&[1.0, 2.0], &[-0.5, 0.3, 0.9]).unwrap();
    assert_close(&[velocity_addition.tau(0.9).unwrap()], &[0.9_f64.atanh()]);
    assert!(velocity_addition.tau(1.5).is_err());
    let generated = Group::generated_by(&boost.infinitesimal()).law(velocity_addition);
    assert_close(
        &image(&generated, &[1.0, 2.0], 0.9),
        &image(&boost, &[1.0, 2.0], 0.9),
    );
}

#[test]
fn each_broken_axiom_is_named() {
    for (map, law, axiom) in [
        ("x + e", "a + 2b", "identity"),
        ("x + e", "a + b + a^2 b^2", "associativity"),
        ("2x + e", "a + b", "identity"),
        ("x(1 + e)", "a + b", "composition"),
    ] {
        let group = Group::parse(map, &["x"], "e")
            .unwrap()
            .law(Law::parse(law, 0.0).unwrap());
        let fault = group.check_axioms(&[1.0], &[0.2, 0.5]);
        assert!(
            matches!(fault, Err(Error::NotAGroup { axiom: named, .. }) if named == axiom),
            "{fault:?}"
        );
    }
    let scaling = Group::parse("kx", &["x"], "k")
        .unwrap()
        .law(Law::parse("ab", 1.0).unwrap());
    assert!(matches!(
        scaling.check_axioms(&[1.0], &[0.0]),
        Err(Error::NotAGroup {
            axiom: "inverse",
            ..
        })
    ));
}

#[test]
fn prolonging_a_group_and_prolonging_its_generator_agree() {
    let projective = Group::parse("x/(1 - ex), y/(1 - ex)", &["x", "y"], "e");
    for group in [Group::rotation(), projective.unwrap()] {
        let (jet, finite) = ([0.4, 1.0, 0.3, -0.6, 0.2, 0.9], group.prolong(4).unwrap());
        let generated = Group::generated_by(&group.infinitesimal())
            .prolong(4)
            .unwrap();
        assert_close(&image(&finite, &jet, 0.3), &image(&generated, &jet, 0.3));
        let at_jet = |group: &Group| {
            group
                .infinitesimal()
                .components()
                .iter()
                .map(|c| c.eval(&jet))
                .collect::<Vec<_>>()
        };
        assert_close(&at_jet(&finite), &at_jet(&generated));
    }
}

#[test]
fn a_numerical_flow_keeps_the_invariants() {
    let rigid_body = VectorField::parse("yz, -2xz, xy", &XYZ).unwrap();
    let (group, start) = (Group::generated_by(&rigid_body), [1.0, 0.5, -0.7]);
    assert!(!group.is_closed_form());
    let end = image(&group, &start, 10.0);
    for text in ["x^2 + y^2 + z^2", "x^2 - z^2"] {
        let invariant = Expr::parse(text, &XYZ).unwrap();
        assert_eq!(rigid_body.is_invariant(&invariant, &start), Ok(true));
        assert_close(&[invariant.eval(&end)], &[invariant.eval(&start)]);
    }
    let moved = rigid_body
        .canonical_coordinates(&start, &image(&group, &start, 0.2))
        .unwrap();
    assert_close(&moved, &[1.0, -0.7, 0.2]);
}

#[test]
fn a_diverging_series_is_refused() {
    let field = VectorField::parse("x^2", &["x"]).unwrap();
    assert!(matches!(
        field.exponentiate(&mut [1.0], 2.0, 20),
        Err(Error::NoConvergence { .. })
    ));
}
