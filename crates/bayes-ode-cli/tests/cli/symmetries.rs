//! `bayes-ode symmetries`.

use crate::support::{json, run};

#[test]
fn the_table_shows_coordinates_and_the_reduced_equation() {
    let run = run(&["symmetries", "y' = y/x + x/y"]);
    for line in [
        "X1 = (x, y)",
        "r = y/x, s = ln(x)",
        "ds/dr = r\n",
        "Bernoulli",
    ] {
        assert!(
            run.success().contains(line),
            "no {line:?} in {}",
            run.stdout
        );
    }
}

#[test]
fn json_uses_the_equations_own_names() {
    let result = json(&[
        "symmetries",
        "dN/dt = N^2 - k/t^2",
        "--param",
        "k=2",
        "--init",
        "N(1)=0.5",
    ]);
    let first = &result["symmetries"][0];
    assert_eq!(
        [&first["xi"], &first["eta"], &first["r"]],
        ["t", "-N", "t*N"]
    );
}

#[test]
fn a_higher_order_equation_gets_its_whole_algebra() {
    assert_eq!(
        json(&["symmetries", "y'' = 0"])["symmetries"]
            .as_array()
            .unwrap()
            .len(),
        8
    );
    let run = run(&["symmetries", "(x-y)*y'' + 2*y'*(y'+1) + y'^1.5 = 0"]);
    for line in ["X3 = (x^2, y^2)", "[X1, X3] = 2*X2", "2 nested integrals"] {
        assert!(
            run.success().contains(line),
            "no {line:?} in {}",
            run.stdout
        );
    }
}

#[test]
fn an_exhaustive_search_finds_more_of_the_first_order() {
    assert!(
        run(&["symmetries", "y' = x + y"])
            .success()
            .contains("--exhaustive")
    );
    let all = run(&["symmetries", "y' = x + y", "--exhaustive"]);
    assert!(all.success().contains("(0, exp(x))"), "{}", all.stdout);
}

#[test]
fn finding_nothing_is_a_result() {
    assert_eq!(
        json(&["symmetries", "y'' = 6y^2 + x"])["symmetries"],
        serde_json::json!([])
    );
    assert!(
        run(&["symmetries", "y'' = 6y^2 + x"])
            .success()
            .contains("Laurent")
    );
}

#[test]
fn csv_keeps_a_leading_minus_as_text() {
    let run = run(&["symmetries", "y' = y^2 - 2/x^2", "--format", "csv"]);
    assert!(
        run.success()
            .starts_with("xi,eta,flow,r,s,ds/dr\nx,'-y,closed-form,"),
        "{}",
        run.stdout
    );
}

#[test]
fn what_cannot_be_searched_is_refused() {
    run(&["symmetries", "y' = 1/2x"]).fails(2, "^^^^");
    run(&["symmetries", "y' = sqrt(y)", "--init", "y(0)=-1"]).fails(2, "not defined");
    run(&["symmetries", "y' = sqrt(-1 - y^2)"]).fails(3, "--init");
    run(&["symmetries", "y''''' = y"]).fails(3, "order 4");
}
