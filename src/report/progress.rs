//! Shows a campaign as it goes: each result, and on a terminal a bar below them.

use std::collections::{BTreeMap, BTreeSet};

use super::console::Console;
use super::status::{self, Measure};
use crate::campaign::{Finished, ScheduleEvent};

/// Shows the events of a campaign's schedule. Call [`CampaignProgress::show`] with each, in the
/// order in which they happen, and then [`CampaignProgress::finish`].
pub(crate) struct CampaignProgress<'a> {
    console: &'a mut Console,
    /// The name of each run, by its position in the shard.
    names: Vec<&'a str>,
    ended: usize,
    running: BTreeSet<usize>,
    /// JSON lines keep the order of the plan, so a result may wait here for those before it.
    waiting: BTreeMap<usize, Box<Finished>>,
    /// The position of the next result to print as JSON.
    printed: usize,
}

impl<'a> CampaignProgress<'a> {
    pub(crate) fn new(console: &'a mut Console, names: Vec<&'a str>) -> Self {
        Self {
            console,
            names,
            ended: 0,
            running: BTreeSet::new(),
            waiting: BTreeMap::new(),
            printed: 0,
        }
    }

    pub(crate) fn show(&mut self, event: ScheduleEvent) {
        match event {
            ScheduleEvent::Started(position) => drop(self.running.insert(position)),
            ScheduleEvent::Ended(position, finished) => {
                self.running.remove(&position);
                self.ended += 1;
                self.ended(position, finished);
            }
            ScheduleEvent::SetAside(path) => self.console.set_aside(&path),
            ScheduleEvent::Trouble(error) => self.console.error(error),
        }
        let running: Vec<&str> = self.running.iter().map(|&it| self.names[it]).collect();
        status::show(running.join(", "), Measure::Runs(self.ended, self.names.len()));
    }

    fn ended(&mut self, position: usize, finished: Box<Finished>) {
        if !self.console.json {
            return self.console.run(self.names[position], &finished);
        }
        self.waiting.insert(position, finished);
        while let Some(finished) = self.waiting.remove(&self.printed) {
            self.console.run(self.names[self.printed], &finished);
            self.printed += 1;
        }
    }

    /// Prints the results that waited for a run which never began.
    pub(crate) fn finish(self) {
        for (position, finished) in self.waiting {
            self.console.run(self.names[position], &finished);
        }
    }
}
