use crate::failure::{Failure, Result};
use crate::output::OutputOption;
use clap::CommandFactory;
use std::path::PathBuf;

/// Print the script that completes commands and options in a shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  source <(rotifer completions bash)")]
pub struct Completions {
    /// The shell
    shell: clap_complete::Shell,
    #[command(flatten)]
    output: OutputOption,
}

impl Completions {
    pub fn run(self) -> Result<()> {
        let mut script = Vec::new();
        clap_complete::generate(
            self.shell,
            &mut crate::Arguments::command(),
            "rotifer",
            &mut script,
        );
        self.output.create([])?.finish_with(script)
    }
}

/// Print a man page, or write them all
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  rotifer man kmers count | man -l -\n  rotifer man --dir ~/.local/share/man/man1"
)]
pub struct Man {
    /// The command to describe [default: rotifer itself]
    #[arg(value_name = "COMMAND")]
    names: Vec<String>,
    /// Write a page for each command into this folder
    #[arg(long, value_name = "DIR", conflicts_with_all = ["names", "output"])]
    dir: Option<PathBuf>,
    #[command(flatten)]
    output: OutputOption,
}

impl Man {
    pub fn run(self) -> Result<()> {
        let mut root = crate::Arguments::command().disable_help_subcommand(true);
        if let Some(folder) = &self.dir {
            let written = std::fs::create_dir_all(folder)
                .and_then(|()| clap_mangen::generate_to(root, folder));
            return written.map_err(Failure::io(folder));
        }
        root.build();
        let command =
            self.names.iter().try_fold(&root, |command, name| command.find_subcommand(name));
        let unknown = || Failure::Usage(format!("there is no command `{}`", self.names.join(" ")));
        let mut page = Vec::new();
        clap_mangen::Man::new(command.ok_or_else(unknown)?.clone())
            .render(&mut page)
            .expect("memory takes any write");
        self.output.create([])?.finish_with(page)
    }
}
