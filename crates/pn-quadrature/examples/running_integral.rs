//! The distance travelled, from a few noisy readings of speed.

use pn_quadrature::{Error, Measure, Quadrature};

fn main() -> Result<(), Error> {
    let seconds = [0.0, 1.0, 2.5, 4.0, 4.5, 6.0, 8.0, 9.0, 10.0];
    let speed = [0.1, 3.2, 7.1, 9.4, 10.3, 11.2, 12.1, 11.9, 12.3];
    let quadrature = Quadrature::new(Measure::interval(0.0, 10.0));
    let distance = quadrature.running_values(&seconds, &speed, &[2.0, 4.0, 6.0, 8.0, 10.0])?;
    for (time, (lower, upper)) in distance.x().iter().zip(distance.intervals(0.95)?) {
        println!("after {time:2} s: {lower:5.1} to {upper:5.1} m");
    }
    let draws = distance.draws(10_000, 0)?;
    let far = draws.iter().filter(|path| path[4] - path[2] > 47.5).count();
    println!("P(over 47.5 m in the last 4 s) = {:.2}", far as f64 / 1e4);
    Ok(())
}
