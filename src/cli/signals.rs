//! What Ctrl-C, SIGTERM and SIGHUP do, in every command.
//!
//! Until a command has a live system to take down, a signal ends it at once, whatever Z3 is doing.
//! From [`block_on`] on, a signal cancels the work, which then winds up and reports. The signals
//! have a thread of their own, since the main thread may be deep in the solver.

use std::ffi::c_int;
use std::sync::OnceLock;
use std::time::{Duration, Instant};
use std::{io, thread};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use signal_hook::low_level;
use tokio_util::sync::CancellationToken;

use crate::report::status;
use crate::solver::Budget;
use crate::text::Diagnostic;

/// How long winding up may take. After that, the watchdogs of the processes take them down.
const WIND_UP_LIMIT: Duration = Duration::from_secs(5);
/// A second signal ends the command at once, unless it comes this soon after the first: `timeout`
/// and a closing terminal both send theirs twice.
const ECHO: Duration = Duration::from_millis(500);

/// Cancels the command's live work, once there is some.
static LIVE_WORK: OnceLock<CancellationToken> = OnceLock::new();

fn cannot_start(error: io::Error) -> Diagnostic {
    Diagnostic::new(format!("cannot start: {error}"))
}

/// Takes the signals over, for the rest of the process.
pub(super) fn listen() -> Result<(), Diagnostic> {
    let hangup = (!is_ignored(SIGHUP)).then_some(SIGHUP);
    let signals =
        Signals::new([SIGINT, SIGTERM].into_iter().chain(hangup)).map_err(cannot_start)?;
    let listener = thread::Builder::new().name("signals".into()).spawn(|| respond(signals));
    listener.map(drop).map_err(cannot_start)
}

fn respond(mut signals: Signals) {
    let Some(signal) = signals.forever().next() else { return };
    if let Some(work) = LIVE_WORK.get() {
        work.cancel();
        let began = Instant::now();
        while began.elapsed() < WIND_UP_LIMIT {
            thread::sleep(Duration::from_millis(20));
            if signals.pending().count() > 0 && began.elapsed() > ECHO {
                break;
            }
        }
    }
    die_of(signal);
}

/// Ends the process as the signal would have, so that a shell sees why.
fn die_of(signal: c_int) -> ! {
    status::hide_before_dying();
    // The first process of a container cannot die of a signal that it sends itself.
    if std::process::id() != 1 {
        low_level::emulate_default_handler(signal).ok();
    }
    low_level::exit(128 + signal)
}

/// Whether we were started with `signal` ignored, which is how `nohup` works.
#[allow(unsafe_code, reason = "no safe interface reads a signal's disposition")]
fn is_ignored(signal: c_int) -> bool {
    // SAFETY: all zeroes are a valid `sigaction`, and with no new action the call only fills it in.
    unsafe {
        let mut current: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut current) == 0
            && current.sa_sigaction == libc::SIG_IGN
    }
}

/// Runs a command's live `work` to its end. From now on a signal cancels `cancel`, on which the
/// work is expected to wind up. That also interrupts what the work asks Z3 on this thread.
pub(super) fn block_on<T>(
    cancel: &CancellationToken,
    work: impl Future<Output = T>,
) -> Result<T, Diagnostic> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    let runtime = runtime.map_err(cannot_start)?;
    Ok(interruptibly(cancel, || runtime.block_on(work)))
}

/// As [`block_on`], for work that is no future.
pub(super) fn interruptibly<T>(cancel: &CancellationToken, work: impl FnOnce() -> T) -> T {
    LIVE_WORK.get_or_init(|| cancel.clone());
    let _budget = Budget::open(cancel, None);
    work()
}
