//! Signals only raise a flag; the ranks look at their flags together, between Newton iterations.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGXFSZ};
use signal_hook::flag;

/// The signals that stop a run with a checkpoint.
const STOPS: [(i32, &str); 3] = [(SIGUSR1, "SIGUSR1"), (SIGTERM, "SIGTERM"), (SIGINT, "SIGINT")];

#[derive(Default)]
pub(crate) struct Signals {
    /// 0, or one more than the place of the signal in [`STOPS`].
    stop: Arc<AtomicUsize>,
    checkpoint: Arc<AtomicBool>,
}

impl Signals {
    pub(crate) fn listen() -> Self {
        let signals = Self::default();
        let registered = (|| {
            // A second Ctrl-C ends the run at once.
            let impatient = Arc::new(AtomicBool::new(false));
            flag::register_conditional_default(SIGINT, Arc::clone(&impatient))?;
            flag::register(SIGINT, impatient)?;
            for (code, (signal, _)) in (1..).zip(STOPS) {
                flag::register_usize(signal, Arc::clone(&signals.stop), code)?;
            }
            flag::register(SIGUSR2, Arc::clone(&signals.checkpoint))?;
            // A limit on file size then gives an error to report, not a silent death.
            flag::register(SIGXFSZ, Arc::default())
        })();
        registered.expect("these signals may all be caught");
        signals
    }

    /// 0 if no signal has asked for a stop.
    pub(crate) fn stop_code(&self) -> usize {
        self.stop.load(Ordering::Relaxed)
    }

    pub(crate) fn name(code: usize) -> Option<&'static str> {
        STOPS.get(code.checked_sub(1)?).map(|stop| stop.1)
    }

    /// Whether a checkpoint has been asked for since the last call.
    pub(crate) fn take_checkpoint_request(&self) -> bool {
        self.checkpoint.swap(false, Ordering::Relaxed)
    }
}
