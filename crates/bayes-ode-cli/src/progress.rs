//! A progress bar on standard error, for runs that turn out long and only at a terminal.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// Shorter runs show nothing.
const DELAY: Duration = Duration::from_millis(700);

/// Clears itself when dropped.
pub struct Progress(ProgressBar);

impl Progress {
    pub fn new(draws: usize) -> Self {
        let bar = ProgressBar::new(draws as u64).with_finish(ProgressFinish::AndClear);
        if bar.is_hidden() {
            return Self(bar);
        }
        let began = Instant::now();
        let line = move |state: &indicatif::ProgressState, out: &mut dyn std::fmt::Write| {
            if began.elapsed() >= DELAY {
                let _ = out.write_str(&describe(state.pos(), draws, state.eta()));
            }
        };
        if let Ok(style) = ProgressStyle::with_template("{line}") {
            bar.set_style(style.with_key("line", line));
        }
        // Ticks keep the line alive while the sampler is still being tuned.
        bar.enable_steady_tick(Duration::from_millis(200));
        Self(bar)
    }

    pub fn set(&self, done: usize) {
        self.0.set_position(done as u64);
    }
}

fn describe(done: u64, total: usize, left: Duration) -> String {
    const WIDTH: usize = 30;
    if done == 0 {
        return "preparing to sample".into();
    }
    let filled = "=".repeat((done as f64 / total as f64 * WIDTH as f64) as usize);
    format!(
        "[{filled:WIDTH$}] {done}/{total} draws, {} s left",
        left.as_secs()
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bar_fills_in_proportion() {
        let line = describe(100, 1000, Duration::from_secs(9));
        assert_eq!(
            line,
            format!("[==={}] 100/1000 draws, 9 s left", " ".repeat(27))
        );
        assert_eq!(describe(0, 1000, Duration::ZERO), "preparing to sample");
    }
}
