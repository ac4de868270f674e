//! Starts and joins the threads of a replay.

use std::thread;
use std::thread::{Scope, ScopedJoinHandle};

use crate::text::Diagnostic;

/// As much as a main thread has, since terms are taken apart by recursion.
const STACK_BYTES: usize = 8 << 20;

pub(super) fn spawn<'scope, T: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    name: &str,
    work: impl FnOnce() -> T + Send + 'scope,
) -> Result<ScopedJoinHandle<'scope, T>, Diagnostic> {
    let thread = thread::Builder::new().name(name.into()).stack_size(STACK_BYTES);
    thread
        .spawn_scoped(scope, work)
        .map_err(|error| Diagnostic::new(format!("cannot start: {error}")))
}

pub(super) fn join<T>(thread: ScopedJoinHandle<'_, T>) -> T {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
