//! Ctrl-C and SIGTERM end a run in good order.

use tokio::signal::unix::{SignalKind, signal};
use tokio_util::sync::CancellationToken;

use crate::text::Diagnostic;

/// Runs `work` to its end. A signal cancels `cancel`, on which the work is expected to wind up.
pub(super) fn block_on<T>(
    cancel: &CancellationToken,
    work: impl Future<Output = T>,
) -> Result<T, Diagnostic> {
    let failed = |error| Diagnostic::new(format!("cannot start: {error}"));
    let runtime =
        tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(failed)?;
    runtime.block_on(async {
        for kind in [SignalKind::interrupt(), SignalKind::terminate()] {
            let (mut signal, cancel) = (signal(kind).map_err(failed)?, cancel.clone());
            tokio::spawn(async move {
                signal.recv().await;
                cancel.cancel();
            });
        }
        Ok(work.await)
    })
}
