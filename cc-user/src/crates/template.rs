//! Starts a new crate.

use std::{fs, path::Path};

use cc_core::{Doing, Result, fail};

use super::{account::Account, description, kit, source::Files};

/// In these, `mine` stands for the algorithm's name and `Mine` for its type's.
const FILES: [(&str, &str); 5] = [
    ("Cargo.toml", include_str!("../../template/Cargo.toml.in")),
    ("README.md", include_str!("../../template/README.md")),
    (
        "scenario.toml",
        include_str!("../../template/scenario.toml"),
    ),
    ("src/lib.rs", include_str!("../../template/src/lib.rs")),
    (".gitignore", "/.cclab\n/results\n/target\n*.cclab\n"),
];

/// Writes a working algorithm, with a test and a scenario, into `folder`, which must hold none of
/// those files yet. Returns the algorithm's name, which is the folder's.
pub fn create(folder: &Path) -> Result<String> {
    let whole = folder.canonicalize().unwrap_or_else(|_| folder.to_owned());
    let name = whole.file_name().unwrap_or_default().to_string_lossy();
    let name = name.to_lowercase().replace('-', "_");
    description::check_name(&name)?;
    if let Some(taken) = FILES
        .iter()
        .map(|(file, _)| folder.join(file))
        .find(|it| it.symlink_metadata().is_ok())
    {
        fail!(Invalid, "{} is there already", taken.display(); "choose another folder");
    }
    let files = Files::from_iter(FILES.map(|(file, text)| (file.into(), fill(text, &name).into())));
    let write = || {
        fs::create_dir_all(folder)?;
        kit::vendor(folder)?;
        kit::update(folder, &files)
    };
    let written = Account::of_caller().acting(write);
    written.doing(format_args!("write to {}", folder.display()))?;
    Ok(name)
}

/// Replaces whole words only, and in one pass, since the name may itself hold one of them.
fn fill(text: &str, name: &str) -> String {
    let capitalized = |word: &str| {
        word.get(..1).unwrap_or_default().to_uppercase() + word.get(1..).unwrap_or_default()
    };
    let mut type_name: String = name.split('_').map(capitalized).collect();
    // The template may import a type of that name.
    if type_name == "Self"
        || FILES[3]
            .1
            .split(|c: char| !c.is_alphanumeric())
            .any(|word| word == type_name && word != "Mine")
    {
        type_name += "Cc";
    }
    let mut filled = String::new();
    for piece in text.split_inclusive(|c: char| !c.is_alphabetic()) {
        let (word, rest) =
            piece.split_at(piece.trim_end_matches(|c: char| !c.is_alphabetic()).len());
        filled += match word {
            "mine" => name,
            "Mine" => &type_name,
            other => other,
        };
        filled += rest;
    }
    filled
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_whole_words_are_replaced() {
        let text = "Mine determines rs_mine, mine.";
        assert_eq!(
            fill(text, "my_mine"),
            "MyMine determines rs_my_mine, my_mine."
        );
        assert_eq!(fill("Mine", "socket"), "SocketCc");
    }
}
