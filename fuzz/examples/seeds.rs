//! Writes each target's first inputs into a folder of its name, and prints the names.

use std::error::Error;
use std::path::PathBuf;
use std::{env, fs};

fn main() -> Result<(), Box<dyn Error>> {
    let corpus = PathBuf::from(env::args_os().nth(1).ok_or("name a folder to write to")?);
    for target in trunkmeter_fuzz::TARGETS {
        fs::create_dir_all(corpus.join(target.name))?;
        for (number, seed) in (target.seeds)().into_iter().enumerate() {
            fs::write(corpus.join(target.name).join(format!("seed-{number}")), seed)?;
        }
        println!("{}", target.name);
    }
    Ok(())
}
