//! Infers a rate from noisy data with a cheap solver, with and without the solver's own error.

mod study;

fn main() -> Result<(), bayes_ode::Error> {
    let trials = study::run(0)?;
    println!(
        "{} data sets, {} evaluations a solve",
        trials.len(),
        study::BUDGET
    );
    for level in [0.5, 0.8, 0.95] {
        let [ignoring, accounting] = study::coverage(&trials, level).map(|share| 100.0 * share);
        let percent = 100.0 * level;
        println!(
            "{percent}% intervals hold the rate in {accounting:.0}% of them; ignoring the solver's error, in {ignoring:.0}%"
        );
    }
    Ok(())
}
