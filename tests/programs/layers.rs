//! Dependencies point one way. The compiler sees to that between crates, and this between modules.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use regex::Regex;

fn services() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../services")
}

fn files(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

/// Each file of a crate, with its top-level module and each other one that it names.
fn imports(name: &str) -> BTreeSet<(String, String, String)> {
    let root = services().join(name).join("src");
    let module = |path: &Path| path.iter().next().unwrap().to_str().unwrap().trim_end_matches(".rs").to_owned();
    let sources: Vec<PathBuf> = files(&root).iter().map(|path| path.strip_prefix(&root).unwrap().to_owned()).collect();
    let modules: BTreeSet<String> = sources.iter().map(|path| module(path)).collect();
    let mut imports = BTreeSet::new();
    for path in sources.iter().filter(|path| path.extension().is_some_and(|ending| ending == "rs")) {
        let depth = path.iter().count() - usize::from(path.ends_with("mod.rs"));
        let from_root = Regex::new(&format!(r"(?:crate::|(?:super::){{{depth}}})(\w+|\{{[^;]*)")).unwrap();
        let text = fs::read_to_string(root.join(path)).unwrap();
        for found in from_root.captures_iter(text.split("#[cfg(test)]").next().unwrap()) {
            let names = found[1].split(',').map(|item| item.trim_start_matches(['{', ' ', '\n']));
            for name in names.filter_map(|item| item.split([':', '}', ' ']).next()) {
                if modules.contains(name) && name != module(path) {
                    imports.insert((path.display().to_string(), module(path), name.to_owned()));
                }
            }
        }
    }
    assert!(!imports.is_empty());
    imports
}

#[test]
fn a_module_of_the_store_imports_db_and_no_sibling() {
    let mut wrong = imports("store");
    wrong.retain(|(_, from, to)| to != "db" && from != "lib");
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn routes_workers_and_commands_call_use_cases_and_not_each_other() {
    let mut wrong = imports("server");
    wrong.retain(|(_, _, to)| ["api", "workers", "cli"].contains(&to.as_str()));
    // These commands start the server, or print its description.
    wrong.retain(|(file, ..)| !["cli/serve.rs", "cli/mod.rs"].contains(&file.as_str()));
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn the_rules_have_no_database_and_the_store_no_api_schemas() {
    for (name, foreign) in [("billing", "sqlx"), ("billing", "tokio"), ("reconcile", "sqlx"), ("store", "utoipa")] {
        assert!(!fs::read_to_string(services().join(name).join("Cargo.toml")).unwrap().contains(foreign), "{name}");
    }
}
