//! Compiles the programs of the chosen seeds, and writes a module of tests for each.

mod batch;
mod compile;
mod glue;
#[expect(dead_code, reason = "only the tests need more of a program than its text")]
mod queried;
#[expect(dead_code, reason = "the same")]
mod wide;

use std::path::PathBuf;
use std::{env, fs};

use allog_compiler::driver::Compilation;
use allog_reference::generate::{READERS, Style};
use compile::{Accepted, Form};

const DEFAULT_SEEDS: &str = "0..18";

fn main() {
    println!("cargo::rerun-if-env-changed=ALLOG_SEEDS");
    let seeds = env::var("ALLOG_SEEDS").unwrap_or_else(|_| DEFAULT_SEEDS.to_owned());
    let seeds = parse(&seeds).expect("ALLOG_SEEDS is a list such as `7,100..140`");
    let mut modules = String::new();
    println!("cargo::rerun-if-env-changed=ALLOG_ONLY");
    let only = env::var("ALLOG_ONLY").unwrap_or_default();
    if only == "lemmas" {
        modules.extend(seeds.iter().map(|&seed| lemmas(seed)));
    } else if only == "readers" {
        modules.extend(seeds.iter().map(|&seed| module(READERS + seed % READERS)));
    } else if only == "wide" {
        modules.extend(seeds.iter().map(|&seed| batch::wide(seed)));
    } else {
        modules.extend(seeds.iter().map(|&seed| batch::random(seed)).chain([batch::cases()]));
    }
    if !["lemmas", "demand", "readers", "wide"].contains(&&only[..]) {
        let half = &seeds[..seeds.len().div_ceil(2)];
        modules.extend(seeds.iter().map(|&seed| module(seed)));
        let third = seeds.iter().filter(|&&seed| seed % 3 == 2 && seed < READERS);
        modules.extend(third.map(|&seed| module(READERS + seed)));
        modules.extend(
            half.iter().flat_map(|&seed| [negation(seed), lemmas(seed), batch::wide(seed)]),
        );
    }
    write("seeds.rs", &modules);
}

fn lemmas(seed: u64) -> String {
    let compiled = (0..).find_map(|attempt| {
        let text = allog_reference::mixed::Mixed::new(seed, attempt).text;
        let compilation = compile::run("rules.all", &text, false);
        let rust = compilation.rust();
        assert!(rust.is_some() || attempt < 50, "{text}\n{}", compile::faults(&compilation));
        Some((attempt, rust?))
    });
    let (attempt, rust) = compiled.expect("the attempts end with a program or a panic");
    write(&format!("lemmas_{seed}.rs"), &rust);
    format!(
        "/// Seed {seed}, with classical negation beside `!` and aggregates.
pub mod lemmas_{seed} {{
include!(concat!(env!(\"OUT_DIR\"), \"/lemmas_{seed}.rs\"));
#[test]
fn scripts() {{
    crate::lemmas::Case {{ seed: {seed}, attempt: {attempt}, new: || Box::new(Rules::new()) }}.scripts();
}}
}}
"
    )
}

fn negation(seed: u64) -> String {
    let text = allog_reference::clauses::Clauses::new(seed).text;
    let compilation = compile::run("rules.all", &text, false);
    let rust = compilation.rust();
    let rust = rust.unwrap_or_else(|| panic!("{text}\n{}", compile::faults(&compilation)));
    write(&format!("negation_{seed}.rs"), &rust);
    let test = |name| format!("#[test]\nfn {name}() {{ CASE.{name}(); }}\n");
    let tests = ["verdicts", "stack", "lemmas"].map(test).concat();
    format!(
        "/// Seed {seed}, with classical negation.
pub mod negation_{seed} {{
include!(concat!(env!(\"OUT_DIR\"), \"/negation_{seed}.rs\"));
const CASE: crate::negation::Case = crate::negation::Case {{ seed: {seed}, new: || Box::new(Rules::new()) }};
{tests}}}
"
    )
}

fn parse(list: &str) -> Option<Vec<u64>> {
    let mut seeds = Vec::new();
    for item in list.split(',').map(str::trim) {
        match item.split_once("..") {
            Some((from, to)) => seeds.extend(from.parse::<u64>().ok()?..to.parse().ok()?),
            None => seeds.push(item.parse().ok()?),
        }
    }
    seeds.sort_unstable();
    seeds.dedup();
    Some(seeds)
}

fn module(seed: u64) -> String {
    // A third form would add half again to the time of the build, so the other two take turns.
    let is_batch = Style::of(seed) == Style::Souffle || seed.is_multiple_of(2);
    let forms = [Form::Written, if is_batch { Form::Batch } else { Form::Lowered }];
    let body = compile::accept(seed).and_then(|accepted| {
        forms.into_iter().map(|form| tests(seed, &accepted, form)).collect::<Result<String, _>>()
    });
    // A program that does not compile is a failed test, which leaves the other seeds to run.
    let body = body.unwrap_or_else(|report| {
        format!("#[test]\nfn compiles() {{ panic!(\"{{}}\", {report:?}); }}\n")
    });
    format!("/// Seed {seed}.\npub mod seed_{seed} {{\n{body}}}\n")
}

fn tests(seed: u64, accepted: &Accepted, form: Form) -> Result<String, String> {
    let compiled = accepted.compile(form, Compilation::rust)?;
    let name = format!("{form:?}").to_lowercase();
    let file = format!("seed_{seed}_{name}");
    write(&format!("{file}.rs"), &compiled.rust);
    let lowered = write(&format!("{file}.all"), &compiled.lowered);
    let has_tags = compiled.lowered.contains("Tag");
    let import = if has_tags { "use allog_reference::value::Tag;" } else { "" };
    let (attempt, form, complete) = (accepted.attempt, form as u64, compiled.complete);
    let glue = glue::subject(&accepted.program);
    Ok(format!(
        "/// The program, {name}.
pub mod {name} {{
{import}
include!(concat!(env!(\"OUT_DIR\"), \"/{file}.rs\"));
{glue}
const CASE: crate::case::Case = crate::case::Case {{
    seed: {seed},
    attempt: {attempt},
    form: {form},
    complete: {complete},
    lowered: {lowered:?},
    new: || Box::new(Rules::new()),
}};
#[test]
fn bulk() {{ CASE.bulk(); }}
#[test]
fn live() {{ CASE.live(); }}
}}
"
    ))
}

fn write(name: &str, text: &str) -> PathBuf {
    let path = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR")).join(name);
    fs::write(&path, text).expect("OUT_DIR is writable");
    path
}
