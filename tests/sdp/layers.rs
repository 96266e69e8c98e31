//! The rules of the crate's layout, checked on its source text.

use std::path::{Path, PathBuf};

/// A layer may use only those before it.
const LAYERS: [&str; 14] = [
    "base", "data", "model", "numerics", "check", "presolve", "ipm", "run", "relax", "methods",
    "tree", "solve", "conic", "io",
];
/// Only the crate's root, and each other, may use these.
const LEAVES: [&str; 2] = ["model", "io"];

struct Source {
    /// The module's path below the crate's root.
    module: Vec<String>,
    /// The text without comments and unit tests.
    code: String,
}

fn collect(folder: &Path, files: &mut Vec<PathBuf>) {
    for entry in folder.read_dir().unwrap() {
        let path = entry.unwrap().path();
        match path.is_dir() {
            true => collect(&path, files),
            false => files.push(path),
        }
    }
}

fn sources() -> Vec<Source> {
    let (root, mut files) = (Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), vec![]);
    collect(&root, &mut files);
    files.retain(|path| !path.ends_with("lib.rs"));
    assert!(files.len() > LAYERS.len());
    let read = |path: &PathBuf| {
        let text = std::fs::read_to_string(path).unwrap();
        let lines = text.lines().take_while(|line| *line != "#[cfg(test)]");
        let code: Vec<_> = lines.map(|line| line.split("//").next().unwrap()).collect();
        let relative = path.strip_prefix(&root).unwrap().with_extension("");
        let names = relative.iter().map(|name| name.to_str().unwrap());
        Source {
            module: names
                .filter(|&name| name != "mod")
                .map(Into::into)
                .collect(),
            code: code.join("\n"),
        }
    };
    files.iter().map(read).collect()
}

/// The names that follow each `prefix` in the code, those of a braced list included.
fn names_after<'a>(code: &'a str, prefix: &str) -> Vec<&'a str> {
    let first_word = |text: &'a str| {
        let mut words = text
            .trim()
            .split(|c: char| !c.is_alphanumeric() && c != '_');
        words.next().unwrap()
    };
    let names = |rest: &'a str| match rest.strip_prefix('{') {
        Some(list) => list.split('}').next().unwrap().split(',').collect(),
        None => vec![rest],
    };
    let all = code.split(prefix).skip(1).flat_map(names).map(first_word);
    all.filter(|name| !name.is_empty()).collect()
}

#[test]
fn a_layer_uses_only_the_layers_before_it() {
    let place = |name: &str| LAYERS.iter().position(|&layer| layer == name);
    for Source { module, code } in sources() {
        let own = place(&module[0]).unwrap_or_else(|| panic!("{module:?} is in no layer"));
        for name in names_after(&code, "crate::") {
            let used = place(name).unwrap_or_else(|| panic!("{module:?} must name {name}'s layer"));
            assert!(used <= own, "{module:?} uses {name}");
            let is_leaf = LEAVES.contains(&LAYERS[own]);
            assert!(is_leaf || !LEAVES.contains(&name), "{module:?} uses {name}");
        }
        let to_the_root = "super::".repeat(module.len());
        assert!(!code.contains(&to_the_root), "{module:?} goes by the root");
    }
}

#[test]
fn no_method_uses_another() {
    let is_method = |source: &Source| source.module[0] == "methods" && source.module.len() > 1;
    for Source { module, code } in sources().into_iter().filter(is_method) {
        for prefix in [
            "crate::methods::".into(),
            "super::".repeat(module.len() - 1),
        ] {
            for name in names_after(&code, &prefix) {
                assert_eq!(name, module[1], "{module:?}");
            }
        }
    }
}

#[test]
fn the_kind_of_a_block_is_matched_and_never_tested() {
    for Source { module, code } in sources() {
        assert!(!code.contains(".is_diagonal()"), "{module:?}");
    }
}
