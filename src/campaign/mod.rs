//! Runs with names and result folders.

mod folder;

pub(crate) use folder::{RunFolder, name_of_case};
