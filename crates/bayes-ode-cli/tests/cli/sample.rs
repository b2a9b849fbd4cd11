//! `bayes-ode sample`.

use std::f64::consts::{FRAC_2_PI, PI};

use crate::support::{Folder, numbers};

const HALF_NORMAL: &str = r#"{"mean": [0, 0], "cov": [[1, 0], [0, 4]], "lower": [0, null]}"#;

fn problem(text: impl AsRef<[u8]>) -> Folder {
    Folder::new().with("p.json", text)
}

#[test]
fn a_half_normal_has_its_known_moments() {
    let result = problem(HALF_NORMAL).json(&["sample", "p.json", "--draws", "20000"]);
    let (mean, sd) = (numbers(&result["mean"]), numbers(&result["sd"]));
    assert!((mean[0] - FRAC_2_PI.sqrt()).abs() < 0.02 && mean[1].abs() < 0.06);
    assert!((sd[0] - (1.0 - FRAC_2_PI).sqrt()).abs() < 0.02 && (sd[1] - 2.0).abs() < 0.05);
    assert_eq!(numbers(&result["mode"]), [0.0, 0.0]);
    assert!(result["min_ess"].as_f64().unwrap() > 10_000.0);
    let draws = result["draws"].as_array().unwrap();
    assert!(draws.len() == 20_000 && draws.iter().all(|draw| numbers(draw)[0] >= 0.0));
}

/// The larger of two standard normals has mean 1 / √π.
#[test]
fn every_kind_of_constraint_reaches_the_sampler() {
    let folder = problem(
        r#"{"mean": [0, 0, 0], "precision": [[1, 0, 0], [0, 1, 0], [0, 0, 1]], "upper": 50,
            "a": [[1, -1, 0]], "b": [0], "a_eq": [0, 0, 2], "b_eq": 3, "start": [0, 0, 1.5]}"#,
    );
    for method in ["hmc", "gibbs", "rejection"] {
        let result = folder.json(&["sample", "p.json", "--draws=10000", "--method", method]);
        let mean = numbers(&result["mean"]);
        assert_eq!(result["method"], method);
        assert!((mean[0] - 1.0 / PI.sqrt()).abs() < 0.04 && mean[2] == 1.5);
    }
}

#[test]
fn files_hold_the_printed_draws_on_any_number_of_threads() {
    let folder = problem(HALF_NORMAL);
    let printed = folder.json(&["sample", "p.json", "--draws=500", "--threads=1"]);
    let rows = printed["draws"].as_array().unwrap();
    let printed: Vec<f64> = rows.iter().flat_map(numbers).collect();
    for name in ["d.npy", "d.csv"] {
        let args = [
            "sample",
            "p.json",
            "--draws=500",
            "--threads=3",
            "--output",
            name,
        ];
        assert!(folder.json(&args).get("draws").is_none());
    }

    let npy = folder.read("d.npy");
    let (header, data) = npy.split_at(10 + usize::from(u16::from_le_bytes([npy[8], npy[9]])));
    assert!(header.starts_with(b"\x93NUMPY") && header.len().is_multiple_of(64));
    assert!(String::from_utf8_lossy(header).contains("'shape': (500, 2)"));
    let stored = data.as_chunks().0.iter().copied().map(f64::from_ne_bytes);
    assert_eq!(stored.collect::<Vec<_>>(), printed);

    let csv = String::from_utf8(folder.read("d.csv")).unwrap();
    let cells = csv.lines().skip(1).flat_map(|line| line.split(','));
    let stored: Vec<f64> = cells.map(|cell| cell.parse().unwrap()).collect();
    assert_eq!(stored, printed);
}

#[test]
fn files_as_python_r_and_windows_write_them_give_one_result() {
    let result = |bytes: &[u8]| problem(bytes).json(&["sample", "p.json", "--draws=20"]);
    let clean = result(HALF_NORMAL.as_bytes());
    let marked = format!("\u{feff}{HALF_NORMAL}\r\n");
    let utf16: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(result(&utf16), clean);
    for text in [
        marked,
        HALF_NORMAL.replace("null", "-Infinity"),
        HALF_NORMAL.replace("null", "\"-Inf\""),
        HALF_NORMAL.replace("[0, 0]", "[[0], [0]]"),
    ] {
        assert_eq!(result(text.as_bytes()), clean, "{text}");
    }
}

#[test]
fn a_refusal_names_its_cause_and_leaves_the_output_alone() {
    for (fields, status, words) in [
        (r#""cov": [[1, 2], [2, 1]]"#, 2, "semi-definite"),
        (r#""cov": [[1, 0], [0.5, 1]]"#, 2, "not symmetric"),
        (r#""cov": [[1]]"#, 2, "size of `cov`"),
        (r#""cov": [[1, 0], [1]]"#, 2, "a row has 1"),
        (r#""lower": 0"#, 2, "exactly one of"),
        (r#""factor": [1, 1], "lowr": 0"#, 2, "lowr"),
        (r#""factor": [1, 1], "a": [1, 0]"#, 2, "only one of"),
        (
            r#""factor": [1, 1], "lower": 1, "start": [0, 0]"#,
            2,
            "start",
        ),
        (r#""factor": [1, -1], "lower": 1"#, 3, "infeasible"),
    ] {
        let folder = problem(format!(r#"{{"mean": [0, 0], {fields}}}"#)).with("d.npy", "old");
        let run = folder.run(&["sample", "p.json", "--output", "d.npy"]);
        run.fails(status, words);
        assert_eq!(folder.read("d.npy"), b"old");
    }
}

#[test]
fn the_input_is_never_overwritten() {
    let folder = Folder::new().with("p.csv", HALF_NORMAL);
    let run = folder.run(&["sample", "p.csv", "--output", "./p.csv"]);
    run.fails(2, "also the input");
    assert_eq!(folder.read("p.csv"), HALF_NORMAL.as_bytes());
}

#[test]
fn absurd_sizes_are_refused() {
    for options in [
        ["--draws=1e12", "--format=table"],
        ["--draws=1e8", "--format=json"],
        ["--chains=1e6", "--format=table"],
    ] {
        let run = problem(HALF_NORMAL).run(&[&["sample", "p.json"], &options[..]].concat());
        run.fails(2, "limit");
    }
    let zeros = vec![0; 5000];
    let wide = problem(format!(r#"{{"mean": {zeros:?}, "factor": {zeros:?}}}"#));
    wide.run(&["sample", "p.json"]).fails(2, "4000");
}

/// The Gram matrix of 12,000 walls takes over a gigabyte.
#[cfg(target_os = "linux")]
#[test]
fn a_problem_too_large_for_a_memory_cap_is_refused() {
    let a: Vec<[f64; 2]> = (0..12_000).map(|i| f64::from(i).sin_cos().into()).collect();
    let b = vec![-0.1; a.len()];
    let folder = problem(format!(
        r#"{{"mean": [0, 0], "cov": [[1, 0], [0, 1]], "a": {a:?}, "b": {b:?}}}"#
    ));
    let output = std::process::Command::new("sh")
        .args(["-c", r#"ulimit -v 1000000 && exec "$0" sample "$1""#])
        .arg(env!("CARGO_BIN_EXE_bayes-ode"))
        .arg(folder.path("p.json"))
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(2), "{output:?}");
    assert!(String::from_utf8_lossy(&output.stderr).contains("MB of memory"));
}
