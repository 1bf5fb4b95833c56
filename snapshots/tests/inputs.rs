//! Which inputs an executable reads.

use allog_compiler::driver::{Input, Options, Target, compile};

/// The files that the executable of a program opens, of those that the program names.
fn files_read(name: &str, text: &str, target: Target) -> Vec<String> {
    let options = Options { target, ..Options::default() };
    let compilation = compile(Input::File(name.into()), &options, &mut |_| Ok(text.to_owned()));
    let rust = compilation.rust().expect("it compiles");
    let files = text.split('"').filter(|part| part.ends_with(".tsv"));
    files.filter(|file| rust.contains(file)).map(|file| file.replace(".tsv", "")).collect()
}

const SOUFFLE: &str = r#"
    .decl used, denied, counted, spare, behind, unread, out(n: number)
    .input used(filename="used.tsv")
    .input denied(filename="denied.tsv")
    .input counted(filename="counted.tsv")
    .input spare(filename="spare.tsv")
    .input behind(filename="behind.tsv")
    unread(n) :- behind(n), used(n).
    out(n) :- used(n), !denied(n).
    .output out
    .printsize counted
"#;

#[test]
fn a_batch_run_reads_only_what_an_output_depends_on() {
    assert_eq!(files_read("p.dl", SOUFFLE, Target::Batch), ["used", "denied", "counted"]);
}

#[test]
fn a_live_run_reads_every_input() {
    let all = ["used", "denied", "counted", "spare", "behind"];
    assert_eq!(files_read("p.dl", SOUFFLE, Target::Live), all);
}

#[test]
fn asserted_views_and_contradictions_keep_their_inputs() {
    let text = r#"
        #[input(filename = "source.tsv")] relation source(u8);
        #[input(filename = "feeder.tsv")] relation feeder(u8);
        #[input(filename = "age.tsv")] #[functional] relation age(Symbol, u8);
        #[asserted(source)] relation stated(u8);
        #[output] relation out(u8);
        source(n) :- feeder(n);
        out(n) :- stated(n);
    "#;
    assert_eq!(files_read("p.all", text, Target::Batch), ["source", "age"]);
}
