//! Reads an equation from the command line and prints the partial derivatives of its right side.

use ode_expr::Ode;

fn main() {
    let text = std::env::args()
        .nth(1)
        .unwrap_or("x'' - (1 - x²)x' + x = cos 2t".into());
    match text.parse::<Ode>() {
        Ok(ode) => {
            println!("{ode}");
            for variable in 0..=ode.order() {
                let name = ode.format(&ode_expr::Expr::variable(variable));
                println!(
                    "  by {name}: {}",
                    ode.format(&ode.rhs().derivative(variable))
                );
            }
        }
        Err(error) => eprintln!("{}", error.annotate(&text)),
    }
}
