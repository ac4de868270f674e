//! Why a connection cannot be judged any further. Its session is then inconclusive.

use std::net::IpAddr;

use tioco_adapters::captured::Side;

use super::piece::Loss;
use crate::text::{printable, shortened};

/// How many bytes may wait for the ends of their messages, in all connections together.
pub(super) const MAX_UNFINISHED: usize = 256 << 20;

const EACH_ALONE: &str = "judge each connection alone with --by connection";

#[derive(Debug, thiserror::Error)]
pub(super) enum Obstacle {
    #[error(transparent)]
    Loss(#[from] Loss),
    #[error("it was open before the capture began; --midway judges it from there")]
    Midway,
    #[error("the system could not open it")]
    Refused,
    #[error("{} sent `{}`, but {why}", who(*.side), quoted(.text))]
    Unread { side: Side, text: String, why: String },
    #[error("{} stops in the middle of `{}`", who(*.0), quoted(.1))]
    Unfinished(Side, String),
    #[error("it ends before its `setup` is done")]
    NoSetup,
    #[error("it does the `setup` of link `{0}` after time has started; {EACH_ALONE}")]
    LateSetup(String),
    #[error("the system has closed it with a request unanswered, which may have been lost")]
    Unanswered,
    #[error("its {0} may be {ports}, which look the same", ports = .1.join(" or "))]
    Ambiguous(&'static str, Vec<String>),
    #[error("another connection is using link `{0}`; {EACH_ALONE}, or give the link `instances`")]
    Busy(String),
    #[error("an earlier one went to {0}; choose with --server ADDRESS:PORT, or {EACH_ALONE}")]
    OtherServer(IpAddr),
    #[error("messages that have not ended hold over {} MiB, which is the limit", MAX_UNFINISHED >> 20)]
    TooManyBytes,
}

fn who(side: Side) -> &'static str {
    if side == Side::System { "the system" } else { "the peer" }
}

fn quoted(text: &str) -> String {
    printable(&shortened(&text.replace("\r\n", " ").replace('\n', " "), 100))
}
