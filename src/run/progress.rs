//! A bar with the time left on a terminal, and plain lines in a batch log.

use std::fmt::Display;
use std::time::{Duration, Instant};

use fissura_time::Controller;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::console::{self, duration};

/// A log gets a line at least this often, so that a long wait for a report does not look like a hang.
const LONGEST_SILENCE: Duration = Duration::from_secs(60);
const BAR_LENGTH: f64 = 1000.0;

enum Outlet {
    Silent,
    Bar(ProgressBar),
    Log { last_line: Instant },
}

pub(super) struct Progress {
    outlet: Outlet,
    from: f64,
    end: f64,
    started: Instant,
}

impl Progress {
    pub(super) fn new(speaks: bool, from: f64, end: f64) -> Self {
        let outlet = match (speaks, console::is_watched()) {
            (false, _) => Outlet::Silent,
            (true, false) => Outlet::Log { last_line: Instant::now() },
            (true, true) => {
                let bar =
                    ProgressBar::with_draw_target(Some(BAR_LENGTH as u64), ProgressDrawTarget::stdout());
                bar.set_style(
                    ProgressStyle::with_template("  {bar:24} {percent:>3}%  {msg}")
                        .expect("the template is valid"),
                );
                Outlet::Bar(bar)
            }
        };
        Self { outlet, from, end, started: Instant::now() }
    }

    pub(super) fn step(&mut self, controller: &Controller, length: f64, at_report: bool) {
        let time = controller.time;
        let left = self.started.elapsed().as_secs_f64() * (self.end - time) / (time - self.from);
        let text = format!(
            "t = {}, step {} of {}, {} left",
            duration(time),
            controller.steps,
            duration(length),
            duration(left.ceil())
        );
        match &mut self.outlet {
            Outlet::Silent => {}
            Outlet::Bar(bar) => {
                bar.set_position((BAR_LENGTH * time / self.end) as u64);
                bar.set_message(text);
            }
            Outlet::Log { last_line } => {
                if at_report || last_line.elapsed() > LONGEST_SILENCE {
                    console::say(format_args!("  {:3.0}%  {text}", 100.0 * time / self.end));
                    *last_line = Instant::now();
                }
            }
        }
    }

    pub(super) fn say(&self, text: impl Display) {
        match &self.outlet {
            Outlet::Silent => {}
            Outlet::Bar(bar) => bar.suspend(|| console::say(text)),
            Outlet::Log { .. } => console::say(text),
        }
    }

    pub(super) fn finish(&self) {
        if let Outlet::Bar(bar) = &self.outlet {
            bar.finish_and_clear();
        }
    }
}
