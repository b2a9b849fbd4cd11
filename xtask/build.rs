//! The figures share the solver's catalogue and example, which exist only in a checkout.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(in_checkout)");
    if std::path::Path::new("../crates/bayes-ode/tests").is_dir() {
        println!("cargo::rustc-cfg=in_checkout");
    }
}
