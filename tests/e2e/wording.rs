//! A library's messages name none of our flags or commands, which its other callers do not have.

use std::{
    collections::BTreeSet,
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::Result;

use crate::support::binary;

const LIBRARIES: [&str; 4] = ["cc-core", "cc-model", "testbed", "cc-user"];
/// Files that pass another program a flag which we have too.
const OF_OTHERS: [(&str, &str); 4] = [
    ("iperf/mod.rs", "--interval"),
    ("iperf/mod.rs", "--port"),
    ("iperf/program.rs", "--help"),
    ("iperf/program.rs", "--version"),
];

/// Adds the flags of `cclab PATH...`, and the commands below it with theirs.
fn add_vocabulary(path: &[&str], words: &mut BTreeSet<String>) -> Result<()> {
    let help = Command::new(binary()).args(path).arg("-h").output()?;
    let help = String::from_utf8(help.stdout)?;
    let flags = help.split(|c| !is_in_word(c));
    words.extend(flags.filter(|it| it.starts_with("--")).map(str::to_owned));
    let commands = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    for line in commands.take_while(|line| !line.is_empty()) {
        let name = line.split_whitespace().next().unwrap_or_default();
        if name != "help" {
            let path = [path, &[name]].concat();
            words.insert(format!("`cclab {}", path[0]));
            words.insert(format!(": cclab {}", path[0]));
            add_vocabulary(&path, words)?;
        }
    }
    Ok(())
}

fn is_in_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '-'
}

/// The sources under `folder`, apart from the command's and the tests'.
fn add_sources(folder: &Path, found: &mut Vec<PathBuf>) -> Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if ["bin", "tests", "tests.rs"]
            .iter()
            .any(|it| path.ends_with(it))
        {
            continue;
        }
        if path.is_dir() {
            add_sources(&path, found)?;
        } else if path.extension().is_some_and(|it| it == "rs") {
            found.push(path);
        }
    }
    Ok(())
}

/// Each of `words` that `source` has outside its comments and its tests, with the line.
fn mentions<'a>(source: &str, words: &'a BTreeSet<String>) -> Vec<(usize, &'a str)> {
    let code = source
        .split("#[cfg(test)]\nmod tests {")
        .next()
        .unwrap_or_default();
    let mut found = Vec::new();
    for (at, line) in code.lines().enumerate() {
        let has = |word: &&String| {
            let mut rests = line.split(word.as_str()).skip(1);
            rests.any(|rest| !rest.starts_with(is_in_word))
        };
        if !line.trim_start().starts_with("//") {
            found.extend(words.iter().filter(has).map(|word| (at + 1, word.as_str())));
        }
    }
    found
}

#[test]
fn libraries_name_no_flag_or_command() -> Result<()> {
    let mut words = BTreeSet::from(["cargo xtask", "`-o", " -o "].map(str::to_owned));
    add_vocabulary(&[], &mut words)?;
    let sample = "// --force\nf(\"see `cclab status`\");\nf(\"--verbose, --verbose-not\");";
    assert_eq!(
        mentions(sample, &words),
        [(2, "`cclab status"), (3, "--verbose")]
    );

    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let mut named = Vec::new();
    for library in LIBRARIES {
        let mut files = Vec::new();
        add_sources(&root.join(library).join("src"), &mut files)?;
        assert!(!files.is_empty(), "{library} has no sources");
        for file in files {
            for (line, word) in mentions(&fs::read_to_string(&file)?, &words) {
                if !OF_OTHERS
                    .iter()
                    .any(|it| file.ends_with(it.0) && word == it.1)
                {
                    named.push(format!("{}:{line}: {word}", file.display()));
                }
            }
        }
    }
    assert!(
        named.is_empty(),
        "give a `Remedy` instead:\n{}",
        named.join("\n")
    );
    Ok(())
}
