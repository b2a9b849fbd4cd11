//! Structure constants against symbolic brackets, and the shape of adapted bases.

use lie_symmetry::{Algebra, Error, Generator};

use crate::generator;

fn algebra(texts: &[&str]) -> Result<Algebra, Error> {
    Algebra::new(texts.iter().map(|text| generator(text)).collect())
}

/// Compares every bracket with the combination that the structure constants give.
pub fn assert_constants_hold(algebra: &Algebra, point: &[f64]) {
    let basis = algebra.generators();
    for (i, j) in (0..basis.len()).flat_map(|i| (0..basis.len()).map(move |j| (i, j))) {
        let direct = basis[i].bracket(&basis[j]);
        let combined = Generator::combination(algebra.bracket(i, j).iter().copied().zip(basis));
        for (a, b) in [(direct.xi(), combined.xi()), (direct.eta(), combined.eta())] {
            assert!(
                (a.eval(point) - b.eval(point)).abs() < 1e-9 * (1.0 + a.eval(point).abs()),
                "{direct} vs {combined}"
            );
        }
    }
}

pub fn assert_adapted(algebra: &Algebra) {
    for j in 0..algebra.dimension() {
        assert!(
            (0..j).all(|i| algebra.bracket(i, j)[j..].iter().all(|c| *c == 0.0)),
            "{algebra:?}"
        );
    }
}

#[test]
fn the_projective_algebra_has_solvable_subalgebras_up_to_dimension_five() {
    let sl3 = algebra(&[
        "1, 0", "0, 1", "x, 0", "y, 0", "0, x", "0, y", "x^2, xy", "xy, y^2",
    ])
    .unwrap();
    assert_constants_hold(&sl3, &[0.3, 1.7]);
    assert_eq!(sl3.derived_series().len(), 1);
    for dimension in 1..=5 {
        let subalgebras = sl3.solvable_subalgebras(dimension);
        assert!(subalgebras.len() > 1);
        for subalgebra in subalgebras {
            assert!(subalgebra.dimension() == dimension && subalgebra.is_solvable());
            assert_adapted(&subalgebra);
            assert_constants_hold(&subalgebra, &[0.3, 1.7]);
        }
    }
    assert!(sl3.solvable_subalgebras(6).is_empty());
}

#[test]
fn a_borel_subalgebra_is_found_in_a_basis_that_hides_it() {
    for basis in [
        ["1, 0", "sin 2x, y cos 2x", "cos 2x, -y sin 2x"],
        ["1 + x^2, 0", "2 + x^2, 0", "1 + x + x^2, 0"],
    ] {
        let borel = &algebra(&basis).unwrap().solvable_subalgebras(2)[0];
        assert!(!borel.is_abelian());
        assert_adapted(borel);
        assert_constants_hold(borel, &[0.3, 1.7]);
    }
}

#[test]
fn the_rotations_of_a_sphere_have_no_two_dimensional_subalgebra() {
    let so3 = algebra(&["-y, x", "1 + x^2 - y^2, 2xy", "2xy, 1 - x^2 + y^2"]).unwrap();
    assert!(so3.solvable_subalgebras(2).is_empty() && !so3.is_solvable());
}

#[test]
fn constants_are_found_whatever_the_scale() {
    let stiff = algebra(&["1, 0", "0, exp(-1000x)", "0, exp(-x)", "0, y - 1e6"]);
    assert!(
        matches!(stiff, Ok(ref found) if found.bracket(0, 1) == [0.0, -1000.0, 0.0, 0.0]),
        "{stiff:?}"
    );
}

#[test]
fn a_set_that_is_no_basis_is_refused() {
    assert!(matches!(
        algebra(&["1, 0", "0, x"]),
        Err(Error::NotClosed { .. })
    ));
    assert!(matches!(
        algebra(&["0, 1", "0, sin(x)^2", "0, cos(2x)"]),
        Err(Error::Invalid { .. })
    ));
    assert!(
        Algebra::generated_by(vec![
            generator("1, 0"),
            generator("x^3, 0"),
            generator("x^4, 0")
        ])
        .is_err()
    );
}
