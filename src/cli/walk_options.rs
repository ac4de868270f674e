//! The options on walks, which `walk` and `run` share.

use clap::Args;

use super::options::{Common, Link, Variables};
use crate::campaign::Overrides;
use crate::text::Diagnostic;

#[derive(Args)]
pub(super) struct Walking {
    /// Never go on with a fresh system during a walk
    #[arg(long)]
    no_restart: bool,
    /// After a walk's FAIL, do not look for a short test case that fails too
    #[arg(long)]
    no_shrink: bool,
    /// Take the variables of this walk or goal of the scenario, in the place of those under [walk]
    #[arg(long, value_name = "NAME")]
    purpose: Option<String>,
}

impl Walking {
    /// What these options and the others say in the place of a scenario.
    pub(super) fn overrides(
        &self,
        common: &Common,
        link: &Link,
        variables: &Variables,
    ) -> Result<Overrides, Diagnostic> {
        Ok(Overrides {
            no_restart: self.no_restart,
            no_shrink: self.no_shrink,
            purpose: self.purpose.clone(),
            flags: [link.flags(), Common { tm: None, ..common.clone() }.flags()].concat(),
            value_flags: variables.flags(),
            ..common.overrides(link, variables)?
        })
    }
}
