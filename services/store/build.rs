//! Lists the files of `migrations/` in their order, so that a new one cannot be left out.

use std::error::Error;
use std::path::Path;
use std::{env, fs};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=../../migrations");
    let mut names = Vec::new();
    for entry in fs::read_dir("../../migrations")? {
        names.extend(entry?.file_name().into_string().ok().filter(|name| name.ends_with(".sql")));
    }
    names.sort();
    let mut list = String::new();
    for (version, name) in (1..).zip(names) {
        if !name.starts_with(&format!("{version:04}_")) {
            return Err(format!("migrations/{name} should have the number {version:04}").into());
        }
        list += &format!("include_str!(concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/../../migrations/{name}\")),\n");
    }
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("migrations.rs"), format!("&[\n{list}]"))?)
}
