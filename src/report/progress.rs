//! Shows a campaign as it goes: each result, and on a terminal a bar below them.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use super::Console;
use crate::campaign::{Event, Finished};
use crate::text::printable;

const BAR: &str = "{elapsed:>4} [{bar:25}] {pos}/{len}  {wide_msg}";

pub(crate) struct Progress<'a> {
    console: &'a mut Console,
    names: Vec<&'a str>,
    bar: ProgressBar,
    running: BTreeSet<usize>,
    /// JSON lines keep the order of the plan, so a result may wait here for those before it.
    waiting: BTreeMap<usize, Box<Finished>>,
    printed: usize,
}

impl<'a> Progress<'a> {
    pub(crate) fn new(console: &'a mut Console, names: Vec<&'a str>) -> Self {
        // The bar hides itself where stderr is no terminal. Log lines would tear it.
        let is_wanted = names.len() > 1 && !tracing::enabled!(tracing::Level::INFO);
        let bar =
            if is_wanted { ProgressBar::new(names.len() as u64) } else { ProgressBar::hidden() };
        if let (Ok(style), false) = (ProgressStyle::with_template(BAR), bar.is_hidden()) {
            bar.set_style(style.progress_chars("=> "));
            bar.enable_steady_tick(Duration::from_millis(500));
        }
        Self { console, names, bar, running: BTreeSet::new(), waiting: BTreeMap::new(), printed: 0 }
    }

    pub(crate) fn show(&mut self, event: Event) {
        let bar = self.bar.clone();
        match event {
            Event::Started(position) => drop(self.running.insert(position)),
            Event::Ended(position, finished) => {
                self.running.remove(&position);
                bar.inc(1);
                bar.suspend(|| self.ended(position, finished));
            }
            Event::SetAside(path) => bar.suspend(|| self.console.set_aside(&path)),
            Event::Trouble(error) => bar.suspend(|| self.console.error(error)),
        }
        let running: Vec<&str> = self.running.iter().map(|&it| self.names[it]).collect();
        bar.set_message(printable(&running.join(", ")));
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
        self.bar.finish_and_clear();
        for (position, finished) in self.waiting {
            self.console.run(self.names[position], &finished);
        }
    }
}
