use std::fs::File;
use std::time::SystemTime;

use tempfile::TempDir;

use super::*;

const SINGLETON: &str = "relation a(u8, u8);\nrelation b(u8);\nb(x) <- a(x, y);\n";

/// A folder with `top.all`, which includes `rules`.
fn package(rules: &str) -> (TempDir, Builder) {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("top.all"), "include \"part.all\";").unwrap();
    fs::write(folder.path().join("part.all"), rules).unwrap();
    let builder = Builder::new(folder.path().join("top.all"));
    (folder, builder)
}

/// The outcome, and what Cargo was told.
fn run(builder: Builder, folder: &TempDir) -> (Result<(), Stop>, Vec<String>) {
    let mut told = Vec::new();
    (builder.generate(folder.path(), &mut |line| told.push(line)), told)
}

#[test]
fn cargo_hears_of_every_file_and_warning() {
    let (folder, builder) = package(SINGLETON);
    let (outcome, told) = run(builder, &folder);
    outcome.unwrap();
    let watch = |name| format!("cargo:rerun-if-changed={}", folder.path().join(name).display());
    assert_eq!(told[..2], [watch("top.all"), watch("part.all")]);
    assert!(told[2].starts_with("cargo:warning=warning[singleton]: "));
    assert!(told[3].starts_with("cargo:warning= --> ") && told[3].ends_with("part.all:3:14"));
    assert!(folder.path().join("top.rs").is_file());
}

#[cfg(unix)]
#[test]
fn a_file_name_gives_cargo_no_instruction() {
    let (folder, builder) = package(r#"include "a\ncargo:rustc-cfg=x";"#);
    let noted = "relation a(u8); relation b(u8, u8); b(x, y) :- a(x), a(y);";
    fs::write(folder.path().join("a\ncargo:rustc-cfg=x"), noted).unwrap();
    let told = run(builder, &folder).1.join("\n");
    assert!(told.contains("rustc-cfg"));
    assert!(!told.lines().any(|line| line.trim().starts_with("cargo:rustc")), "{told}");
}

#[test]
fn warnings_can_be_denied_and_allowed() {
    let (folder, builder) = package(SINGLETON);
    let stop = run(builder.clone().deny(Code::Singleton), &folder).0.unwrap_err();
    assert!(stop.diagnostics.starts_with("error[singleton]: "));
    assert!(!folder.path().join("top.rs").exists());

    let (outcome, told) = run(builder.name("quiet").allow(Code::Singleton), &folder);
    outcome.unwrap();
    assert!(told.iter().all(|line| line.starts_with("cargo:rerun")));
}

#[test]
fn a_current_output_is_left_alone() {
    let (folder, builder) = package(SINGLETON);
    run(builder.clone(), &folder).0.unwrap();
    let copy = folder.path().join("copy.rs");
    fs::copy(folder.path().join("top.rs"), &copy).unwrap();
    File::options().append(true).open(&copy).unwrap().set_modified(SystemTime::UNIX_EPOCH).unwrap();
    run(builder.name("copy"), &folder).0.unwrap();
    assert_eq!(copy.metadata().unwrap().modified().unwrap(), SystemTime::UNIX_EPOCH);
}

#[test]
fn two_bases_cannot_share_a_name() {
    let (folder, builder) = package(SINGLETON);
    run(builder.clone(), &folder).0.unwrap();
    assert!(run(builder, &folder).0.unwrap_err().reason.contains("two rule bases are named `top`"));
}

#[test]
fn options_reach_the_code() {
    let rules = "relation a(u8);\n#[output] relation b(u8);\nb(x) :- a(x);\n";
    let (folder, builder) = package(rules);
    let code = |builder: Builder, name: &str| {
        run(builder.name(name), &folder).0.unwrap();
        fs::read_to_string(folder.path().join(name).with_extension("rs")).unwrap()
    };
    assert_ne!(code(builder.clone(), "live"), code(builder.clone().batch(true), "batch"));
    let renamed = code(builder.clone().runtime("crate::engine"), "renamed");
    assert!(renamed.contains("crate::engine::") && !renamed.contains("::allog::"));
    assert!(run(builder.runtime("a-b"), &folder).0.unwrap_err().reason.contains("not a Rust path"));
}

#[test]
fn each_line_with_the_users_rust_names_its_rule() {
    let rules = r#"relation a(u8, NoType);
        relation b(u8);
        b(no_constant());
        #[eager] relation c(u8, u8);
        c(x, z) :- c(x, y), c(y, z), b(z), if no_function(x, z);
        b(x) <- a(x, _), if no_method("two
            lines");
    "#;
    let (folder, builder) = package(rules);
    run(builder, &folder).0.unwrap();
    let rust = fs::read_to_string(folder.path().join("top.rs")).unwrap();
    // A rule's text also stands in doc comments, and in a string for errors at run time.
    let code = rust.lines().filter(|line| !line.trim_start().starts_with(['/', '"']));
    for (word, number) in [("NoType", 1), ("no_constant", 3), ("no_function", 5), ("lines\"", 6)] {
        let place = format!(" // {}:{number}", folder.path().join("part.all").display());
        let lines = Vec::from_iter(code.clone().filter(|line| line.contains(word)));
        assert!(!lines.is_empty() && lines.iter().all(|line| line.ends_with(&place)), "{lines:#?}");
    }
    assert!(rust.contains("\"two\n            lines\""));
}
