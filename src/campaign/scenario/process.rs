//! A `[[process]]`.

use std::path::{Path, PathBuf};

use regex::Regex;
use tioco_adapters::{Command, Process, Ready};

use super::document::{Item, Read};
use super::event::DeclaredEvent;
use super::instance::Instance;
use super::placeholder::{Scope, Template};
use super::transport::endpoint;
use crate::text::Diagnostic;

/// A process with its placeholders not yet filled in.
#[derive(Debug)]
pub(super) struct DeclaredProcess {
    pub(super) name: String,
    command: DeclaredCommand,
    /// The scenario's folder, as an absolute path. `cwd` is relative to it.
    home: PathBuf,
    cwd: Option<Template>,
    env: Vec<(String, Template)>,
    ready: Option<DeclaredReady>,
    pub(super) on_exit: Option<DeclaredEvent>,
}

#[derive(Debug)]
enum DeclaredCommand {
    Shell(Template),
    Argv(Vec<Template>),
}

#[derive(Debug)]
enum DeclaredReady {
    Line(Regex),
    Port(Template),
}

impl DeclaredProcess {
    pub(super) fn read(table: &Item, default_name: String, home: &Path) -> Read<Self> {
        table.allow(&["name", "command", "cwd", "env", "ready", "on_exit"])?;
        let env = table.optional("env", Item::entries)?.unwrap_or_default();
        let variable = |entry: &Item| Ok((entry.key.to_owned(), Template::read(entry)?));
        Ok(Self {
            name: table.optional("name", Item::name)?.unwrap_or(default_name),
            command: command(&table.required("command")?)?,
            home: home.to_owned(),
            cwd: table.optional("cwd", Template::read)?,
            env: env.iter().map(variable).collect::<Read<_>>()?,
            ready: table.optional("ready", ready)?,
            on_exit: DeclaredEvent::all_of(table, &["on_exit"], &Instance::default())?.pop(),
        })
    }

    pub(super) fn fill(&self, scope: &Scope) -> Read<Process> {
        let variable = |(name, value): &(String, Template)| Ok((name.clone(), scope.fill(value)?));
        let mut env = self.env.iter().map(variable).collect::<Read<Vec<_>>>()?;
        let command = match &self.command {
            DeclaredCommand::Shell(line) => Command::Shell(scope.fill_for_shell(line, &mut env)?),
            DeclaredCommand::Argv(words) => Command::Argv(
                words.iter().map(|word| Ok(scope.fill(word)?.into())).collect::<Read<_>>()?,
            ),
        };
        let mut process = Process::new(&self.name, command);
        process.env = env;
        process.on_exit = self.on_exit.as_ref().map(|event| event.port.clone());
        process.cwd = Some(self.folder(scope)?);
        process.ready = match &self.ready {
            Some(DeclaredReady::Line(pattern)) => Some(Ready::Line(pattern.clone())),
            Some(DeclaredReady::Port(port)) => Some(Ready::Port(endpoint(port, scope)?)),
            None => None,
        };
        Ok(process)
    }

    fn folder(&self, scope: &Scope) -> Read<PathBuf> {
        let Some(cwd) = &self.cwd else { return Ok(self.home.clone()) };
        match self.home.join(scope.fill(cwd)?) {
            folder if folder.is_dir() => Ok(folder),
            other => Err(cwd.place.error(format!("{} is not a folder", other.display()))),
        }
    }
}

fn command(item: &Item) -> Read<DeclaredCommand> {
    let words = item.list().iter().map(Template::read).collect::<Read<Vec<_>>>()?;
    match item.string() {
        Ok(line) if !line.trim().is_empty() => Ok(DeclaredCommand::Shell(Template::read(item)?)),
        _ if item.is_list() && !words.is_empty() => Ok(DeclaredCommand::Argv(words)),
        _ => Err(item.must_be("a line for the shell, or a list of a program and its arguments")),
    }
}

fn ready(item: &Item) -> Read<DeclaredReady> {
    if item.is_table() {
        item.allow(&["port"])?;
        return Template::read(&item.required("port")?).map(DeclaredReady::Port);
    }
    let must_be = || item.must_be("a regular expression, or { port = … }");
    let pattern = item.string().map_err(|_| must_be())?;
    if pattern.contains("{port.") {
        return Err(must_be().note("a regular expression has no placeholders"));
    }
    Regex::new(pattern)
        .map(DeclaredReady::Line)
        .map_err(|error| error.to_string().lines().fold(must_be(), Diagnostic::note))
}
