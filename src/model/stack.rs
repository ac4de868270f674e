//! Gives a reader, which recurses, more stack than its caller may have.

use std::thread;

use crate::logic::STACK_BYTES;
use crate::text::Diagnostic;

/// Runs `work` on a thread of its own with a large stack, and waits for it. A panic is passed on.
pub(super) fn on_a_large_stack<T: Send>(
    work: impl FnOnce() -> Result<T, Diagnostic> + Send,
) -> Result<T, Diagnostic> {
    thread::scope(|scope| {
        let reader = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
        let reader =
            reader.map_err(|it| Diagnostic::new(format!("cannot start a thread: {it}")))?;
        reader.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
