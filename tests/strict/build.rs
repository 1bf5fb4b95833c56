//! Compiles `src/tours.all` as a user would.
//!
//! Also writes `tests/crowded.all` in each form, into a scope that is crowded with items: a constant and
//! a module for every word of the generated code, and of the runtime's macro that it calls.

use std::collections::BTreeSet;
use std::path::Path;
use std::{env, fs};

use allog_compiler::driver::{compile, Input, Options};
use allog_compiler::Builder;

const RULES: &str = "tests/crowded.all";
const METHODS: &str = "../../runtime/src/methods.rs";

const KEYWORDS: &str =
    "_ as break const continue crate else enum false fn for if impl in let loop \
    macro match mod mut pub return self Self static struct super trait true type use where while";
/// The variables that the rules' own Rust mentions. They are Rust's, and share its scope.
const VARIABLES: [&str; 3] = ["k", "m", "n"];

fn main() {
    Builder::new("src/tours.all").runtime("::logic").build();
    let [rules, methods] = [RULES, METHODS].map(|path| {
        println!("cargo::rerun-if-changed={path}");
        fs::read_to_string(path).unwrap()
    });
    let generic = rules
        .replace("struct Crowded;", "struct Crowded<CrowdedUnused> { rows: u32 }")
        .replace("== 0", "== self.rows");
    let generate_from = |rules: &String, runtime: &str| {
        let options = Options { runtime: runtime.parse().unwrap(), ..Options::default() };
        let compilation = compile(Input::File(RULES.into()), &options, &mut |_| Ok(rules.clone()));
        let faults = compilation.diagnostics().iter().map(|it| compilation.render(it, false));
        compilation.rust().unwrap_or_else(|| panic!("{}", String::from_iter(faults)))
    };
    let generate = |runtime: &str| generate_from(&rules, runtime);
    let generated_generic = generate_from(&generic, "::logic");
    let (generated, by_macro) = (generate("::logic"), format!("::logic::rules! {{ {rules} }}"));
    let items = items(&format!("{generated} {generated_generic} {methods}"));

    let in_module = |name: &str, code: &str| {
        format!("mod {name} {{ {items} {code} #[test] fn answers() {{ check!(); }} }}\n")
    };
    let in_function =
        |name: &str, code: &str| format!("#[test] fn {name}() {{ {items} {code} check!(); }}\n");
    let with_signature = |name: &str, code: &str| {
        format!("#[test] fn {name}() {{ {items} {code} check!(Crowded::<()>::new(0)); }}\n")
    };
    let renamed = |path: &str| format!("use ::logic as renamed; {}", generate(path));
    let tests = [
        in_module("macro_in_a_module", &by_macro),
        in_function("macro_in_a_function", &by_macro),
        in_function("file_in_a_function", &generated),
        in_module("file_with_an_imported_runtime", &renamed("renamed")),
        in_module("file_with_a_runtime_under_self", &renamed("self::renamed")),
        in_module("file_with_a_runtime_under_super", &generate("super::renamed")),
        with_signature("generic_macro", &format!("::logic::rules! {{ {generic} }}")),
        with_signature("generic_file", &generated_generic),
        with_signature(
            "generic_file_with_an_imported_runtime",
            &generate_from(&generic, "renamed"),
        ),
    ];
    let out = Path::new(&env::var("OUT_DIR").unwrap()).join("crowded.rs");
    fs::write(out, tests.concat()).unwrap();
}

/// The items for each word of `code`, and a macro that mentions the constants unseen by allog.
fn items(code: &str) -> String {
    let is_free = |word: &&str| {
        word.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
            && !word.starts_with("__")
            && !word.starts_with("Crowded")
            && !KEYWORDS.split_whitespace().chain(VARIABLES).any(|taken| taken == *word)
    };
    let words = code.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').filter(is_free);
    let words = Vec::from_iter(BTreeSet::from_iter(words));
    let items = words.iter().map(|it| format!("const {it}: u32 = 1000; mod {it} {{}}\n"));
    let (all, sum) = (words.join(", "), 1000 * words.len());
    let body = format!("crate::sum(&[{all}]) - {sum}");
    format!("{} macro_rules! sum_of_items {{ () => {{ {body} }}; }}", String::from_iter(items))
}
