//! Man pages and shell completions, made from a program's own flags.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::Command;
use clap_complete::Shell;

#[derive(clap::Subcommand)]
pub enum Manual {
    /// Print the completions for a shell
    Completions {
        #[arg(value_name = "SHELL")]
        shell: Shell,
    },
    /// Write a man page for each command into a folder
    #[command(hide = true)]
    Man { folder: PathBuf },
}

impl Manual {
    pub fn write(&self, mut program: Command) -> io::Result<()> {
        match self {
            Self::Completions { shell } => {
                let (name, mut script) = (program.get_name().to_owned(), Vec::new());
                clap_complete::generate(*shell, &mut program, name, &mut script);
                io::stdout().write_all(&script)
            }
            Self::Man { folder } => {
                std::fs::create_dir_all(folder).and_then(|()| clap_mangen::generate_to(program, folder))
            }
        }
    }
}
