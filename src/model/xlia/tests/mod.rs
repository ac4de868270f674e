//! What the reader makes of networks, aggregates, routines and loops.

mod networks;

use crate::model::{Model, Network};

fn network(text: &str) -> Network {
    Model::from_xlia(text).unwrap_or_else(|error| panic!("{error}\n{text}")).network
}

/// The first line of the error for `text`, without its position.
fn refusal(text: &str) -> String {
    let error = Model::from_xlia(text).expect_err(text).to_string();
    assert!(error.contains('^'), "no caret in: {error}");
    error.lines().next().unwrap().split_once(": ").unwrap().1.to_owned()
}
