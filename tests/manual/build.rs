//! Makes a module of each Rust example of the manual, so that all are compiled as one crate.

#[allow(dead_code, reason = "the command line's tests use the rest")]
#[path = "src/lib.rs"]
mod manual;

use std::path::PathBuf;
use std::{env, fs};

fn main() -> std::io::Result<()> {
    manual::PLACES.iter().for_each(|place| println!("cargo::rerun-if-changed=../../{place}"));
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets it"));
    let mut modules = String::new();
    for block in manual::pages().into_iter().flat_map(|page| page.blocks) {
        if block.language == "rust" {
            let name = block.place.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "_");
            let test = match block.mode != "no_run" && block.text.contains("fn main(") {
                true => "#[test] fn runs() { crate::run(main) }",
                false => "",
            };
            modules += &format!("mod {name} {{\n{}{test}\n}}\n", block.text);
        } else if let Some(stem) = block.defines().and_then(|name| name.strip_suffix(".all")) {
            // What `include "…";` and `include_rules!` look for.
            fs::write(out.join(format!("{stem}.all")), &block.text)?;
            fs::write(
                out.join(format!("{stem}.rs")),
                format!("allog::rules! {{\n{}}}", block.text),
            )?;
        }
    }
    fs::write(out.join("rust-examples.rs"), modules)
}
