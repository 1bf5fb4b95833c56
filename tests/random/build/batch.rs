//! Compiles programs as `allog build` does, so that tests can run them in their own process.

use std::fs;

use allog_compiler::driver::{self, Code, Compilation, Input, Options, Target};

use crate::queried::Queried;
use crate::wide::Wide;
use crate::{compile, write};

/// Programs with their answers, for what the reference evaluator lacks: records, and no end.
const CASES: &str = "src/demand";

/// The first program of a seed whose plan has a demand.
pub fn random(seed: u64) -> String {
    let found = (0..200).find_map(|attempt| {
        let compilation = run(&Queried::new(seed, attempt).text);
        let plan = compilation.plan().expect("it has compiled");
        (plan.contains(" demand c") || plan.contains(" needed c")).then_some((attempt, compilation))
    });
    let (attempt, compilation) = found.expect("some programs have a demand");
    let test = format!("demand::agrees_with_the_model({seed}, {attempt}, engine)");
    module(&format!("demand_{seed}"), &compilation, &test)
}

pub fn wide(seed: u64) -> String {
    let test = format!("wide::agrees_with_the_model_on_any_threads({seed}, engine)");
    module(&format!("wide_{seed}"), &run(&Wide::new(seed).text), &test)
}

pub fn cases() -> String {
    println!("cargo::rerun-if-changed={CASES}");
    let paths =
        fs::read_dir(CASES).expect("it is a folder").map(|it| it.expect("it is readable").path());
    let mut paths: Vec<_> =
        paths.filter(|it| it.extension().is_some_and(|it| it == "dl")).collect();
    paths.sort();
    let case = |path: &std::path::PathBuf| {
        let text = fs::read_to_string(path).expect("it is text");
        let name = format!("demand_{}", path.file_stem().unwrap_or_default().display());
        module(&name, &run(&text), &format!("demand::gives_its_answers({text:?}, engine)"))
    };
    paths.iter().map(case).collect()
}

fn run(text: &str) -> Compilation {
    let allow = vec![Code::Singleton, Code::WholeRelation];
    let options = Options { target: Target::Batch, allow, ..Options::default() };
    let compilation =
        driver::compile(Input::File("rules.dl".into()), &options, &mut |_| Ok(text.to_owned()));
    assert!(!compilation.failed(), "{text}\n{}", compile::faults(&compilation));
    compilation
}

/// The program's `main` becomes `engine`, which returns the engine that it would have run.
fn module(name: &str, compilation: &Compilation, test: &str) -> String {
    let rust = (compilation.rust().expect("it has compiled"))
        .replace(
            "main() -> ::std::process::ExitCode",
            "engine() -> Box<::allog::__private::Engine>",
        )
        .replace("::allog_host::batch", "::std::convert::identity");
    write(&format!("{name}.rs"), &rust);
    format!(
        "mod {name} {{
include!(concat!(env!(\"OUT_DIR\"), \"/{name}.rs\"));
#[test]
fn batch() {{ crate::{test}; }}
}}
"
    )
}
