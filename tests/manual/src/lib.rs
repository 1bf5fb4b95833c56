//! The pages of the manual, and the examples in them. What follows a fence says how one is tested.
//!
//! | Fence | Test |
//! |---|---|
//! | `rust` | Compiled, and its `main` run in an empty folder; `rust,no_run` is only compiled |
//! | `allog`, `souffle` | Has no errors; with `,fragment` no `syntax` error; with `,faulty` an error |
//! | `console` | Each `$ ` line runs under `sh` and prints the lines below it; `…` is any lines |
//! | `commands FILE` | The same for `> ` lines, which go on from the page's last block on `FILE` |
//! | `sh` | Each `allog` line is valid usage |
//! | `python` | Runs |
//!
//! A name after the language makes a block a file, for its own page and for those that lack one of
//! that name. This crate tests the Rust, and the tests of the command line do the rest.

use std::fs;
use std::path::{Path, PathBuf};

/// One Markdown file.
pub struct Page {
    /// From the root of the repository.
    pub path: String,
    /// All of it.
    pub text: String,
    /// Its examples, in order.
    pub blocks: Vec<Block>,
}

/// One fenced example.
pub struct Block {
    /// `page:line`
    pub place: String,
    /// The title of its section.
    pub heading: String,
    /// The first word after the fence, up to any comma.
    pub language: String,
    /// What follows that comma.
    pub mode: String,
    /// The second word after the fence.
    pub file: Option<String>,
    /// What stands between the fences.
    pub text: String,
}

/// The root of the repository.
pub fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// The files and folders that make up the manual.
pub const PLACES: [&str; 10] = [
    "README.md",
    "docs",
    "examples/README.md",
    "examples/networks/README.md",
    "examples/server/README.md",
    "compiler/README.md",
    "compiler/cli/README.md",
    "macros/README.md",
    "runtime/README.md",
    "runtime/host/README.md",
];

/// Every page.
pub fn pages() -> Vec<Page> {
    let (mut pages, mut open) = (Vec::new(), PLACES.map(str::to_owned).to_vec());
    while let Some(path) = open.pop() {
        if let Ok(children) = fs::read_dir(root().join(&path)) {
            open.extend(children.map(|it| format!("{path}/{}", it.unwrap().file_name().display())));
        } else if path.ends_with(".md") {
            let text = fs::read_to_string(root().join(&path)).expect(&path);
            pages.push(Page { blocks: blocks(&path, &text), path, text });
        }
    }
    pages.sort_by(|a, b| a.path.cmp(&b.path));
    pages
}

fn blocks(path: &str, text: &str) -> Vec<Block> {
    let (mut blocks, mut heading) = (Vec::new(), "");
    let mut lines = text.lines().zip(1..);
    while let Some((line, number)) = lines.next() {
        if line.starts_with('#') {
            heading = line.trim_start_matches(['#', ' ']);
        }
        let Some(mut words) = line.strip_prefix("```").map(str::split_whitespace) else { continue };
        let kind = words.next().unwrap_or_default();
        let (language, mode) = kind.split_once(',').unwrap_or((kind, ""));
        let body = lines.by_ref().take_while(|(line, _)| *line != "```");
        blocks.push(Block {
            place: format!("{path}:{number}"),
            heading: heading.to_owned(),
            language: language.to_owned(),
            mode: mode.to_owned(),
            file: words.next().map(str::to_owned),
            text: body.flat_map(|(line, _)| [line, "\n"]).collect(),
        });
    }
    blocks
}

impl Block {
    /// The name of the file that the block is, and not one that it only runs on.
    pub fn defines(&self) -> Option<&str> {
        self.file.as_deref().filter(|_| self.language != "commands")
    }
}
