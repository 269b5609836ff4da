//! Builds the dashboard, which the program embeds.
//!
//! `TRUNKMETER_WEB_DIST` may name a folder with a finished build, for packaging without Node.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

const SOURCES: [&str; 5] = ["src", "index.html", "package.json", "package-lock.json", "vite.config.ts"];

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-env-changed=TRUNKMETER_WEB_DIST");
    let dist = match env::var_os("TRUNKMETER_WEB_DIST").map(PathBuf::from) {
        Some(dist) => {
            println!("cargo::rerun-if-changed={}", dist.display());
            dist
        }
        None => build(&Path::new(&env::var("CARGO_MANIFEST_DIR")?).join("../../web"))?,
    };
    println!("cargo::rustc-env=DASHBOARD={}", dist.canonicalize()?.display());
    Ok(())
}

fn build(web: &Path) -> Result<PathBuf, Box<dyn Error>> {
    for source in SOURCES {
        println!("cargo::rerun-if-changed=../../web/{source}");
    }
    let npm = |arguments: &[&str]| match Command::new("npm")
        .args(arguments)
        .current_dir(web)
        .stdout(std::io::stderr())
        .status()
    {
        Ok(status) if status.success() => Ok(()),
        Ok(status) => Err(format!("npm {} failed ({status})", arguments.join(" "))),
        Err(error) => Err(format!("the dashboard needs Node.js and npm, which ./run installs: {error}")),
    };
    let modified = |path: &str| fs::metadata(web.join(path)).and_then(|file| file.modified()).ok();
    if modified("node_modules/.package-lock.json") < modified("package-lock.json") {
        npm(&["ci"])?;
    }
    let dist = format!("{}/dashboard", env::var("OUT_DIR")?);
    npm(&["run", "build", "--", "--outDir", &dist, "--emptyOutDir"])?;
    Ok(dist.into())
}
