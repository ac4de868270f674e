//! Bounds the time that Z3 takes on this thread, over and above the limit of each question.
//!
//! Whoever drives some work opens a [`Budget`] around it, and the code that asks the questions
//! need not know. A question that the budget stops is [`Undecided`], never yes or no.

use std::cell::RefCell;
use std::marker::PhantomData;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use tokio_util::sync::CancellationToken;
use z3::Params;

use super::undecided::Undecided;

/// How long Z3 may think about all the questions of one step together.
const STEP_LIMIT: Duration = Duration::from_secs(15);
/// The part of a step's time that long searches leave for its easy questions.
const RESERVE: Duration = Duration::from_secs(1);
/// A step is not interrupted until Z3 has had this long for it, so an ordinary step is finished.
const GRACE: Duration = Duration::from_millis(250);
/// How often a long search is checked for an interruption.
const CHECK_EVERY: Duration = Duration::from_millis(20);

thread_local!(static ACCOUNT: RefCell<Account> = RefCell::default());

/// The limits that hold on this thread, and how much of them has been used.
#[derive(Clone, Default)]
struct Account {
    cancel: CancellationToken,
    deadline: Option<Instant>,
    /// `None` outside steps, where only the limit of each question holds.
    step_limit: Option<Duration>,
    /// The time that Z3 has taken since this step began.
    spent: Duration,
    was_interrupted: bool,
    /// When [`cancelled_for`] first saw the cancellation.
    cancelled_at: Option<Instant>,
}

impl Account {
    /// Whether to interrupt a question that has been running for `running`.
    fn must_interrupt(&self, running: Duration) -> bool {
        self.spent + running >= GRACE
            && (self.cancel.is_cancelled() || self.deadline.is_some_and(|it| Instant::now() >= it))
    }
}

/// Limits every solver of this thread until it is dropped, when the earlier limits hold again.
///
/// Open one, call [`Budget::begin_step`] before each step if the work has steps, and ask
/// [`Budget::was_interrupted`] before using a result: some callers of the solver get by without an
/// answer, so their result is sound, but is not the one that they would give with more time.
pub(crate) struct Budget {
    outer: Account,
    /// It belongs to the thread whose account it has replaced.
    _not_send: PhantomData<*const ()>,
}

impl Budget {
    /// Interrupts Z3 once `cancel` is cancelled or `deadline` has passed.
    pub(crate) fn open(cancel: &CancellationToken, deadline: Option<Instant>) -> Self {
        let account = Account { cancel: cancel.clone(), deadline, ..Account::default() };
        Self { outer: ACCOUNT.replace(account), _not_send: PhantomData }
    }

    /// Gives the questions from here to the next call one time limit to share.
    pub(crate) fn begin_step(&self) {
        self.begin_step_of(STEP_LIMIT);
    }

    fn begin_step_of(&self, limit: Duration) {
        ACCOUNT.with_borrow_mut(|account| {
            account.step_limit = Some(limit);
            account.spent = Duration::ZERO;
            account.was_interrupted = false;
        });
    }

    /// Whether the cancellation or the deadline has cost this step an answer.
    pub(crate) fn was_interrupted(&self) -> bool {
        ACCOUNT.with_borrow(|account| account.was_interrupted)
    }
}

impl Drop for Budget {
    fn drop(&mut self) {
        ACCOUNT.set(std::mem::take(&mut self.outer));
    }
}

/// How long this thread has gone on since it first asked and found its budget cancelled. Long work
/// outside Z3 asks this, to know when to give up.
pub(crate) fn cancelled_for() -> Duration {
    ACCOUNT.with_borrow_mut(|account| match account.cancel.is_cancelled() {
        true => account.cancelled_at.get_or_insert_with(Instant::now).elapsed(),
        false => Duration::ZERO,
    })
}

fn interrupted() -> Undecided {
    ACCOUNT.with_borrow_mut(|account| account.was_interrupted = true);
    Undecided("it was interrupted".into())
}

fn used_up() -> Undecided {
    Undecided("timeout: this step has used all of its time".into())
}

/// Runs a question that ends soon by itself, if the budget allows another.
pub(super) fn spend<T>(question: impl FnOnce() -> Result<T, Undecided>) -> Result<T, Undecided> {
    if ACCOUNT.with_borrow(|account| account.must_interrupt(Duration::ZERO)) {
        return Err(interrupted());
    }
    if ACCOUNT.with_borrow(|account| account.step_limit.is_some_and(|it| account.spent >= it)) {
        return Err(used_up());
    }
    let began = Instant::now();
    let answer = question();
    ACCOUNT.with_borrow_mut(|account| account.spent += began.elapsed());
    answer
}

/// Runs a search that may be long, and interrupts it if need be. `search` is told how long it may
/// take: at most `limit`, and never all that the step has left, since the step may not need this
/// answer but need the next.
pub(super) fn spend_watched<T>(
    limit: Duration,
    search: impl FnOnce(Duration) -> Result<T, Undecided>,
) -> Result<T, Undecided> {
    spend(|| {
        let account = ACCOUNT.with_borrow(Account::clone);
        let share = |step: Duration| step.saturating_sub(account.spent + RESERVE) * 3 / 4;
        let limit = account.step_limit.map_or(limit, |step| share(step).min(limit));
        // Z3 counts in milliseconds, and takes zero for no limit at all.
        if limit < Duration::from_millis(1) {
            return Err(used_up());
        }
        watch(&account, || search(limit))
    })
}

/// Runs `search` while another thread stands by to interrupt it.
fn watch<T>(
    account: &Account,
    search: impl FnOnce() -> Result<T, Undecided>,
) -> Result<T, Undecided> {
    let context = z3::Context::thread_local();
    let (handle, began) = (context.handle(), Instant::now());
    let (searching, finished) = mpsc::channel::<()>();
    let stand_by = move || {
        let mut has_interrupted = false;
        while finished.recv_timeout(CHECK_EVERY) == Err(RecvTimeoutError::Timeout) {
            // Z3 forgets an interruption that comes just before a search starts, so it is repeated.
            if account.must_interrupt(began.elapsed()) {
                handle.interrupt();
                has_interrupted = true;
            }
        }
        has_interrupted
    };
    thread::scope(|scope| {
        let watcher = thread::Builder::new().name("z3-watch".into()).spawn_scoped(scope, stand_by);
        let watcher = watcher.map_err(|error| Undecided(format!("no thread for it: {error}")))?;
        let answer = search();
        drop(searching);
        if !watcher.join().unwrap_or(true) {
            return answer;
        }
        // An interrupted Z3 may have dropped an assertion, so even a yes or a no is thrown away.
        // The context also stays interrupted until its next search, which is this empty one.
        let _ = super::solver_limited_to(GRACE).check();
        Err(interrupted())
    })
}

/// A new solver, each of whose searches gives up after `limit`.
pub(super) fn solver_limited_to(limit: Duration) -> z3::Solver {
    let mut parameters = Params::new();
    parameters.set_u32("timeout", u32::try_from(limit.as_millis()).unwrap_or(u32::MAX));
    // Z3 would otherwise take Ctrl-C for itself while it works.
    parameters.set_bool("ctrl_c", false);
    let solver = z3::Solver::new();
    solver.set_params(&parameters);
    solver
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::Term;
    use crate::logic::arbitrary::formula;
    use crate::solver::Solver;

    /// Without the budget, a question would take this long and the test would seem to hang.
    const FOR_EVER: Duration = Duration::from_secs(3600);

    /// Fermat's theorem for cubes, which Z3 can neither prove nor refute.
    fn hard() -> Term {
        formula("(and (> i 0) (> j 0) (> x 0) (is_int x) (= (+ (* i i i) (* j j j)) (* x x x)))")
    }

    fn assert_answers_easy_questions(solver: &Solver) {
        assert_eq!(solver.satisfiable(&formula("(and (< i j) (< j x) (< x i))")), Ok(false));
        assert_eq!(solver.satisfiable(&formula("(and (< i j) (< j x))")), Ok(true));
    }

    #[test]
    fn a_cancellation_interrupts_a_search_and_leaves_the_solver_sound() {
        let (solver, cancel) = (Solver::with_time_limit(FOR_EVER), CancellationToken::new());
        let budget = Budget::open(&cancel, None);
        let canceller = thread::spawn(move || {
            thread::sleep(2 * GRACE);
            cancel.cancel();
        });
        assert!(solver.satisfiable(&hard()).is_err());
        assert!(budget.was_interrupted());
        assert!(solver.satisfiable(&formula("(< i j)")).is_err());
        canceller.join().unwrap();
        drop(budget);
        assert_answers_easy_questions(&solver);
    }

    #[test]
    fn a_deadline_interrupts_a_search_but_not_an_easy_step() {
        let solver = Solver::with_time_limit(FOR_EVER);
        let budget = Budget::open(&CancellationToken::new(), Some(Instant::now()));
        budget.begin_step_of(FOR_EVER);
        assert!(solver.satisfiable(&hard()).is_err() && budget.was_interrupted());
        budget.begin_step();
        assert_eq!(solver.satisfiable(&formula("(and (< i j) (< j x) (< x i))")), Ok(false));
        assert!(!budget.was_interrupted());
    }

    #[test]
    fn the_questions_of_a_step_share_its_time() {
        let solver = Solver::with_time_limit(FOR_EVER);
        let budget = Budget::open(&CancellationToken::new(), None);
        budget.begin_step_of(RESERVE + GRACE);
        let answers: Vec<_> = (0..100).map(|_| solver.satisfiable(&hard())).collect();
        assert!(answers.iter().all(Result::is_err));
        assert_eq!(answers[99], Err(used_up()));
        assert!(!budget.was_interrupted());
        budget.begin_step();
        assert_answers_easy_questions(&solver);
    }
}
