//! Finds a symmetry of a first-order equation, and reduces the equation to an integral with it.

use lie_symmetry::{CanonicalCoordinates, Error, Ode, Search};

fn main() -> Result<(), Error> {
    let ode: Ode = std::env::args()
        .nth(1)
        .unwrap_or("y' = y^2 - 2/x^2".into())
        .parse()?;
    let found = Search::new(&ode).run()?;
    for generator in found.generators() {
        println!("generator {}", generator.format(&ode));
        let coordinates = CanonicalCoordinates::new(generator, &found.point()[..2])?;
        if let Some([r, s]) = coordinates.formulas() {
            println!("  r = {}, s = {}", ode.format(r), ode.format(s));
        }
        if let Some(slope) = coordinates.reduce(&ode)?.formula() {
            println!("  ds/dr = {}", slope.display(&["r"]));
        }
    }
    Ok(())
}
