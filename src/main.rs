//! The `fissura` command.

mod arguments;
mod block;
mod bundle;
mod check;
mod console;
mod convert;
mod fit;
mod memory;
mod models;
mod new;
mod plot;
mod report;
mod run;
mod scale;
mod upscale;
mod verify;

use std::process::ExitCode;
use std::time::Instant;

use clap::{CommandFactory, Parser};
use fissura_parallel::{Failure, Fault, Session};

use crate::arguments::{Arguments, Command};
use crate::run::Signals;

/// The exit statuses that scripts rely on, beside those of each [`Fault`].
mod status {
    pub(crate) const DONE: u8 = 0;
    /// A figure of `fissura verify` is beyond its tolerance.
    pub(crate) const OFF: u8 = 1;
    pub(crate) const INTERRUPTED: u8 = 75;
    pub(crate) const BUG: u8 = 101;
}

fn main() -> ExitCode {
    let started = Instant::now();
    fissura_parallel::abort_on_panic(status::BUG);
    let status = match Arguments::try_parse().map(|arguments| arguments.command) {
        Ok(Command::Run(arguments)) => {
            // Before MPI starts, so that an early signal is not lost.
            let signals = Signals::listen();
            with_mpi(|session| run::command(session, &arguments, &signals, started))
        }
        Ok(Command::Check(arguments)) => with_mpi(|session| check::command(session, &arguments)),
        Ok(Command::Convert(arguments)) => with_mpi(|session| convert::command(session, &arguments)),
        Ok(Command::Fit(arguments)) => with_mpi(|session| fit::command(session, &arguments)),
        Ok(Command::Block(arguments)) => with_mpi(|session| block::command(session, &arguments)),
        Ok(Command::Upscale(arguments)) => with_mpi(|session| upscale::command(session, &arguments)),
        Ok(Command::Scale(arguments)) => {
            scale::command(&arguments).unwrap_or_else(|failure| report(&failure, true))
        }
        Ok(Command::Report(arguments)) => {
            report::command(&arguments).unwrap_or_else(|failure| report(&failure, true))
        }
        Ok(Command::New(arguments)) => {
            new::command(&arguments).unwrap_or_else(|failure| report(&failure, true))
        }
        Ok(Command::Verify(arguments)) => {
            let signals = Signals::listen();
            with_mpi(|session| verify::command(session, &arguments, &signals))
        }
        Ok(Command::Schema { markdown }) => {
            console::say(
                if markdown {
                    fissura_case::key_reference()
                } else {
                    format!("{:#}", fissura_case::json_schema())
                }
                .trim_end(),
            );
            status::DONE
        }
        Ok(Command::Completions { shell }) => {
            // Into memory first: the generator panics if its output is closed.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "fissura", &mut script);
            console::say(String::from_utf8_lossy(&script).trim_end());
            status::DONE
        }
        Err(usage) if Session::is_launched() => {
            with_mpi(|session| Ok(explain(&usage, session.world().is_root())))
        }
        Err(usage) => explain(&usage, true),
    };
    status.into()
}

fn explain(usage: &clap::Error, speaks: bool) -> u8 {
    if speaks {
        let _ = usage.print();
    }
    if usage.use_stderr() { Fault::Input.status() } else { status::DONE }
}

/// Runs a command on all ranks. Its failure is the same on all, and the root reports it.
fn with_mpi(command: impl FnOnce(&Session) -> Result<u8, Failure>) -> u8 {
    match Session::start() {
        Ok(session) => {
            command(&session).unwrap_or_else(|failure| report(&failure, session.world().is_root()))
        }
        Err(failure) => report(&failure, true),
    }
}

fn report(failure: &Failure, speaks: bool) -> u8 {
    if speaks {
        console::complain(format_args!("error: {failure}"));
    }
    failure.fault.status()
}
