//! The line at the foot of a terminal that says what a long command is doing.
//!
//! There is one standard error, so there is one line for the whole process. It appears only after
//! a second, and never where standard error is no terminal or carries a log.

use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::text::{counted, printable};

/// How long the line waits to appear. Work that is over by then needs no sign of life.
const DELAY: Duration = Duration::from_secs(1);
const REDRAW_EVERY: Duration = Duration::from_millis(200);

const SPINNER: &str = "{elapsed:>4} {spinner} {wide_msg}";
const BAR: &str = "{elapsed:>4} [{bar:25}] {pos}/{len}  {wide_msg}";

/// How far the work has come.
pub(crate) enum Measure {
    /// Only the elapsed time shows.
    Time,
    /// The events judged so far, which another thread may be counting.
    Events(Arc<AtomicUsize>),
    /// How many runs are done, and how many there are in all.
    Runs(usize, usize),
}

struct Line {
    work: Option<(String, Measure)>,
    /// What is on the terminal now.
    drawn: Option<ProgressBar>,
}

static LINE: Mutex<Line> = Mutex::new(Line { work: None, drawn: None });

fn line() -> MutexGuard<'static, Line> {
    LINE.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Line {
    fn draw(&mut self, elapsed: Duration) {
        let Some((doing, measure)) = &self.work else { return };
        let bar = self.drawn.get_or_insert_with(|| ProgressBar::no_length().with_elapsed(elapsed));
        let template = if matches!(measure, Measure::Runs(..)) { BAR } else { SPINNER };
        if let Ok(style) = ProgressStyle::with_template(template) {
            bar.set_style(style.progress_chars("=> ").tick_chars("-\\|/ "));
        }
        let mut message = printable(doing);
        match measure {
            Measure::Time => {}
            Measure::Events(count) => {
                message += &format!(": {}", counted(count.load(Ordering::Relaxed), "event"));
            }
            Measure::Runs(done, all) => bar.update(|state| {
                state.set_len(*all as u64);
                state.set_pos(*done as u64);
            }),
        }
        bar.set_message(message);
        bar.tick();
    }

    fn erase(&mut self) {
        if let Some(bar) = self.drawn.take() {
            bar.finish_and_clear();
        }
    }
}

/// Starts the thread that draws the line, if there is a terminal to draw it on.
pub(crate) fn enable() {
    if !io::stderr().is_terminal() || tracing::enabled!(tracing::Level::INFO) {
        return;
    }
    let began = Instant::now();
    let keep_drawing = move || {
        thread::sleep(DELAY);
        loop {
            line().draw(began.elapsed());
            thread::sleep(REDRAW_EVERY);
        }
    };
    // The command can do its work without the line.
    thread::Builder::new().name("status".into()).spawn(keep_drawing).ok();
}

/// Says what the command is `doing` from now on.
pub(crate) fn show(doing: impl Into<String>, measure: Measure) {
    line().work = Some((doing.into(), measure));
}

/// Takes the line away, until the next [`show`].
pub(crate) fn hide() {
    let mut line = line();
    line.work = None;
    line.erase();
}

/// As [`hide`], but it does not wait for a thread that is stuck in printing.
pub(crate) fn hide_before_dying() {
    let (hiding, hidden) = mpsc::channel();
    let hide_and_tell = move || {
        hide();
        hiding.send(()).ok();
    };
    thread::Builder::new().spawn(hide_and_tell).ok();
    hidden.recv_timeout(REDRAW_EVERY).ok();
}

/// Lets `print` write whole lines to the terminal. The status line comes back below them.
pub(crate) fn above<T>(print: impl FnOnce() -> T) -> T {
    let mut line = line();
    line.erase();
    print()
}
