//! The command line. Only this layer prints or exits.

mod info;
mod render;
mod view;

use std::fmt;
use std::path::Path;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::export::WriteError;
use crate::import::{self, Diagnostic, Loaded};

/// A real-time viewer and film renderer for exact curved surfaces
#[derive(Parser)]
#[command(version, args_conflicts_with_subcommands = true)]
struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    view: view::View,
}

#[derive(Subcommand)]
enum Command {
    /// Open the viewer (the default)
    View(view::View),
    /// Render a picture or a sequence of frames, with no window
    Render(render::Render),
    /// Say what a file holds
    Info(info::Info),
}

/// Why a command did not succeed.
#[derive(Debug, thiserror::Error)]
enum Failure {
    #[error("error: {0}")]
    Usage(String),
    #[error(transparent)]
    Input(#[from] Diagnostic),
    #[error("error: {0}")]
    Output(#[from] WriteError),
    #[error("error: {0}")]
    Other(String),
}

/// Runs the program with the process's arguments.
pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let outcome = match arguments.command.unwrap_or(Command::View(arguments.view)) {
        Command::View(view) => view.run(),
        Command::Render(render) => render.run(),
        Command::Info(info) => info.run(),
    };
    let Err(failure) = outcome else { return ExitCode::SUCCESS };
    say(&failure);
    ExitCode::from(if matches!(failure, Failure::Usage(_)) { 2 } else { 1 })
}

/// Writes a line to standard error. If that is closed there is nobody to tell.
fn say(message: impl fmt::Display) {
    use std::io::Write;
    writeln!(std::io::stderr(), "{message}").ok();
}

/// Opens a file and prints its warnings.
fn open(path: &Path) -> Result<Loaded, Failure> {
    let loaded = import::open(path)?;
    loaded.warnings.iter().for_each(say);
    Ok(loaded)
}
