//! What people type, against the same function written in Rust.

use std::f64::consts::{E, PI};

use ode_expr::{Formula, Ode, Parameter, parse_constant};

const PARAMETERS: [(&str, f64); 4] = [("k", 0.3), ("m", 2.0), ("ω", 3.0), ("K_1", 5.0)];

#[test]
fn equations_mean_what_a_reader_expects() {
    let (x, y, p) = (0.7_f64, 1.3_f64, 0.4_f64);
    let cases = [
        ("y' = y/x + x/y", "x y 1", y / x + x / y),
        ("dN/dt = -0.5 N", "t N 1", -0.5 * y),
        ("y' + 2xy = 0", "x y 1", -2.0 * x * y),
        ("y' = -x**2 * y", "x y 1", -x * x * y),
        ("y′ = −2·x·y²", "x y 1", -2.0 * x * y * y),
        ("y'(t) = t y(t)", "t y 1", x * y),
        ("u'(r) = u/r", "r u 1", y / x),
        ("y' = ty", "t y 1", x * y),
        ("x' = x(1 - x)", "t x 1", y * (1.0 - y)),
        ("xy' + y = xe^x", "x y 1", (x * x.exp() - y) / x),
        ("2yy' = 1", "x y 1", 0.5 / y),
        ("xdy/dx = 3x^2y", "x y 1", 3.0 * x * y),
        ("y' = 2^-x^2", "x y 1", 2f64.powf(-x * x)),
        (
            "y' = 2e^x + 2e-1 - 2e-x",
            "x y 1",
            2.0 * x.exp() + 0.2 - 2.0 * E - x,
        ),
        (
            "y' = sin 2x + sin x cos y - ln|x|",
            "x y 1",
            (2.0 * x).sin() + x.sin() * y.cos() - x.ln(),
        ),
        (
            "y' = sin^2 x + cos²(y) + tan(x)^2",
            "x y 1",
            x.sin().powi(2) + y.cos().powi(2) + x.tan().powi(2),
        ),
        (
            "y' = ysinx + 2πx + √y",
            "x y 1",
            y * x.sin() + 2.0 * PI * x + y.sqrt(),
        ),
        (
            "y' = ||x - 1| - 2*|y||",
            "x y 1",
            ((x - 1.0).abs() - 2.0 * y).abs(),
        ),
        (
            "y' = max(x, y) - min(x, 1e30) + step(x - 1)",
            "x y 1",
            y - x,
        ),
        (
            "y' = sec x + log10(y) + arctan[x]",
            "x y 1",
            1.0 / x.cos() + y.log10() + x.atan(),
        ),
        ("y' = 10⁻³y + ½eˣ", "x y 1", 1e-3 * y + 0.5 * x.exp()),
        ("𝑦′ = 𝑥𝑦", "x y 1", x * y),
        ("P' = kP(1 - P/K_1)", "t P 1", 0.3 * y * (1.0 - y / 5.0)),
        ("(2x + y)dx + xy dy = 0", "x y 1", -(2.0 * x + y) / (x * y)),
        ("dy/y = dt/t", "t y 1", y / x),
        ("dr + r tan θ dθ = 0", "θ r 1", -y * x.tan()),
        ("d/dx(xy) = 1", "x y 1", (1.0 - y) / x),
        ("d(xy)/dx = 1", "x y 1", (1.0 - y) / x),
        ("d(mv)/dt = t", "t v 1", x / 2.0),
        ("d ln P/dT = k/T²", "T P 1", 0.3 * y / (x * x)),
        ("d(ln P)/dT = T", "T P 1", x * y),
        ("d(r du/dr)/dr = 1", "r u 2", (1.0 - p) / x),
        ("d[A]/dt = -k[A]²", "t A 1", -0.3 * y * y),
        ("-d[NO₂]/dt = k[NO₂](t)", "t NO2 1", -0.3 * y),
        ("[S]' = [S]/(K_1 + [S])", "t S 1", y / (5.0 + y)),
        ("d[K]/dt = k([K]_1 - [K])", "t K 1", 0.3 * (5.0 - y)),
        ("d²[A]/dt² = sin[A]^2", "t A 2", y.sin().powi(2)),
        ("y'[x] == x + Sin[x] y[x]", "x y 1", x + x.sin() * y),
        ("y⁽²⁾ = y^(3)", "x y 2", y.powi(3)),
        ("Ṅ = log_2 N", "t N 1", y.log2()),
        (
            "mx'' + kx' + x = cos ωt",
            "t x 2",
            ((3.0 * x).cos() - 0.3 * p - y) / 2.0,
        ),
        ("ẍ + ẋ = t", "t x 2", x - p),
        ("theta'' = -sin(theta)", "t theta 2", -y.sin()),
        ("d^2y/dx^2 = (dy/dx)^2", "x y 2", p * p),
        ("d²θ/dt² = -θ", "t θ 2", -y),
        ("d2y/dx2 = y", "x y 2", y),
        ("y\" = y'y", "x y 2", p * y),
        ("(x y')' = y", "x y 2", (y - p) / x),
        (
            "(x-y)*y'' + 2y'(y'+1) + y'^1.5 = 0",
            "x y 2",
            -(2.0 * p * (p + 1.0) + p.powf(1.5)) / (x - y),
        ),
    ];
    for (text, signature, expected) in cases {
        let ode =
            Ode::parse_with(text, &PARAMETERS).unwrap_or_else(|e| panic!("{}", e.annotate(text)));
        for ode in [ode.to_string().parse().unwrap(), ode] {
            assert_eq!(
                format!("{} {} {}", ode.independent(), ode.dependent(), ode.order()),
                signature,
                "{text}"
            );
            assert!(
                (ode.eval(&[x, y, p]) - expected).abs() < 1e-14,
                "{text} read as {ode}"
            );
        }
    }
}

#[test]
fn simplification_keeps_signs() {
    for (text, expected) in [
        ("sqrt(x^2)", 2.0),
        ("(x^2)^1.5", 8.0),
        ("cbrt(4x)", -2.0),
        ("x^3/x^5", 0.25),
    ] {
        assert_eq!(
            text.parse::<Formula>().unwrap().eval(-2.0),
            expected,
            "{text}"
        );
    }
}

#[test]
fn a_parameter_can_be_changed() {
    let ode = Ode::parse_with("m y'' + y' = -k y", &PARAMETERS).unwrap();
    assert_eq!(
        ode.with_parameter("k", 4.0).unwrap().eval(&[0.0, 1.0, 0.0]),
        -2.0
    );
    assert!(ode.with_parameter("q", 1.0).is_err());
    assert!(
        ode.with_parameter("m", 0.0)
            .unwrap_err()
            .to_string()
            .contains("order")
    );
}

#[test]
fn values_are_constant_expressions() {
    let ode = Ode::parse_with("y'' = -y", &PARAMETERS).unwrap();
    let initial = ode.parse_initial("y(pi/4)=m±0.5; dy/dx(π/4) = -e").unwrap();
    assert_eq!(initial.point(), [PI / 4.0, 2.0, -E]);
    assert_eq!(initial.sds(), [0.5, 0.0]);
    assert_eq!(
        ode.parse_initial("y(0) = 1 and y′(0) = 2")
            .unwrap()
            .values(),
        [1.0, 2.0]
    );
    assert_eq!("k=-3+-1e-2".parse::<Parameter>().unwrap().sd(), 0.01);
    assert_eq!(parse_constant("2^3^2").unwrap(), 512.0);
}

#[test]
fn concentrations_name_values() {
    for (text, name) in [("[B]=2", "B"), ("[A]₀ = 2", "A0"), ("T∞=2", "T∞")] {
        let parameter: Parameter = text.parse().unwrap();
        assert_eq!((parameter.name(), parameter.value()), (name, 2.0));
    }
    let ode = Ode::parse_with("d[A]/dt = -[A][B]", &[("B", 2.0)]).unwrap();
    for text in ["[A](0) = 3", "A(0) = 3"] {
        assert_eq!(ode.eval(ode.parse_initial(text).unwrap().point()), -6.0);
    }
}

#[test]
fn a_formula_finds_its_variable() {
    for (text, name) in [
        ("exp(-x^2)", "x"),
        ("usinu", "u"),
        ("time^2", "time"),
        ("2pi", "x"),
        ("te^t", "t"),
    ] {
        assert_eq!(text.parse::<Formula>().unwrap().variable(), name);
    }
}

#[test]
fn kinks_are_listed_once() {
    let ode: Ode = "y' = abs(x - 1) + sign(x - 1)*|y|".parse().unwrap();
    let mut kinks: Vec<_> = ode
        .rhs()
        .kinks()
        .iter()
        .map(|kink| ode.format(kink))
        .collect();
    kinks.sort();
    assert_eq!(kinks, ["x - 1", "y"]);
}
