//! The `rotifer` command.

mod bgzf;
mod commands;
mod console;
mod failure;
mod fasta;
mod fields;
mod graph;
mod names;
mod options;
mod output;
mod pipeline;
mod queries;
mod sam;
mod signals;

use clap::Parser;
use commands::Command;
use console::Console;
use failure::{Failure, Result};
use std::num::NonZeroUsize;
use std::process::ExitCode;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Index DNA with the Burrows-Wheeler transform, and search it exactly
#[derive(Parser)]
#[command(
    version,
    propagate_version = true,
    max_term_width = 100,
    after_help = "Example:\n  rotifer index genome.fa.gz -o genome.rot\n  rotifer locate genome.rot -p GAATTC"
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Threads to use [default: the cores that it may use]
    #[arg(short, long, global = true, value_name = "N", display_order = 100)]
    threads: Option<NonZeroUsize>,
    /// Print only errors on standard error
    #[arg(short, long, global = true, display_order = 100)]
    quiet: bool,
    /// Print the time of each phase on standard error
    #[arg(short, long, global = true, conflicts_with = "quiet", display_order = 100)]
    verbose: bool,
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    // A closing line would show at the start of each shell, or over the pager.
    let is_quiet =
        arguments.quiet || matches!(arguments.command, Command::Completions(_) | Command::Man(_));
    let console = Console::new(is_quiet, arguments.verbose);
    let (status, message) = match run(arguments, &console) {
        Ok(()) => {
            console.close();
            return ExitCode::SUCCESS;
        }
        Err(Failure::ClosedPipe) => return ExitCode::SUCCESS,
        Err(Failure::Usage(message)) => (2, message),
        Err(Failure::Failed(message)) => (1, message),
    };
    console.error(&message);
    ExitCode::from(status)
}

fn run(arguments: Arguments, console: &Console) -> Result<()> {
    signals::handle()
        .map_err(|error| Failure::Failed(format!("cannot handle signals: {error}")))?;
    let threads = arguments.threads.or_else(|| std::thread::available_parallelism().ok());
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.map_or(1, NonZeroUsize::get));
    pool.build_global()
        .map_err(|error| Failure::Failed(format!("cannot start threads: {error}")))?;
    arguments.command.run(console)
}
