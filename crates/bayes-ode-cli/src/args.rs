//! Options and value parsers that several subcommands share.

use crate::report::Format;

/// `--format`, for `#[command(flatten)]`.
#[derive(Debug, Clone, Copy, clap::Args)]
pub struct FormatArg {
    /// How to print the result
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    pub format: Format,
}

/// `--seed`, for `#[command(flatten)]`.
#[derive(Debug, Clone, Copy, clap::Args)]
pub struct SeedArg {
    /// Seed of the random draws; the same seed gives the same output
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
}

/// `--level`, for `#[command(flatten)]`.
#[derive(Debug, Clone, Copy, clap::Args)]
pub struct LevelArg {
    /// Probability that the credible band holds, between 0 and 1
    #[arg(long, value_name = "P", default_value_t = 0.95, value_parser = level)]
    pub level: f64,
}

/// A number other than NaN or infinity.
pub fn finite(text: &str) -> Result<f64, String> {
    match text.trim().replace('−', "-").parse::<f64>() {
        Ok(value) if value.is_finite() => Ok(value),
        Ok(_) => Err("expected a finite number, below 1.8e308 in size".into()),
        Err(_) => Err("expected a number such as 2, -0.5 or 1e-3".into()),
    }
}

/// A finite number above zero.
pub fn positive(text: &str) -> Result<f64, String> {
    Some(finite(text)?)
        .filter(|value| *value > 0.0)
        .ok_or_else(|| "expected a number above 0".into())
}

/// A finite number, zero or more.
pub fn non_negative(text: &str) -> Result<f64, String> {
    Some(finite(text)?)
        .filter(|value| *value >= 0.0)
        .ok_or_else(|| "expected 0 or more".into())
}

/// A whole number from `MIN` to `MAX`, so that absurd sizes are refused before any work.
pub fn count<const MIN: usize, const MAX: usize>(text: &str) -> Result<usize, String> {
    finite(text)
        .ok()
        .filter(|value| value.fract() == 0.0 && (MIN as f64..=MAX as f64).contains(value))
        .map(|value| value as usize)
        .ok_or_else(|| format!("expected a whole number from {MIN} to the limit of {MAX}"))
}

fn level(text: &str) -> Result<f64, String> {
    finite(text)
        .ok()
        .filter(|value| 0.0 < *value && *value < 1.0)
        .ok_or_else(|| "expected a probability strictly between 0 and 1, such as 0.95".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parsers_keep_to_their_ranges() {
        assert_eq!(finite(" −2.5"), Ok(-2.5));
        assert!(
            ["nan", "inf", "1e999", ""]
                .iter()
                .all(|text| finite(text).is_err())
        );
        assert!(positive("0").is_err() && non_negative("0").is_ok());
        assert!(level("95").is_err() && level("1").is_err());
        assert_eq!(count::<1, 1000>("1e3"), Ok(1000));
        assert!(
            ["0", "1001", "2.5"]
                .iter()
                .all(|text| count::<1, 1000>(text).is_err())
        );
    }
}
