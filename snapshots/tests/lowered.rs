//! What `allog lower` prints, and what lowering, the completeness check and the reader of
//! Soufflé's dialect report.

use std::path::Path;

use allog_compiler::driver::{Code, Compilation, Input, Options, Target, compile};
use allog_snapshots::programs;

fn compiled(name: impl AsRef<Path>, text: &str, target: Target) -> Compilation {
    let options = Options { target, ..Options::default() };
    compile(Input::File(name.as_ref().into()), &options, &mut |_| Ok(text.to_owned()))
}

fn findings(compilation: &Compilation) -> String {
    let render = |found| compilation.render(found, false) + "\n\n";
    compilation.diagnostics().iter().map(render).collect()
}

fn codes(compilation: &Compilation) -> Vec<Code> {
    compilation.diagnostics().iter().map(|found| found.code()).collect()
}

/// The comments quote the rules that changed, and in a second lowering none does.
fn without_comments(text: &str) -> Vec<&str> {
    text.lines().filter(|line| !line.is_empty() && !line.starts_with("// ")).collect()
}

fn assert_lowers_to_itself(lowered: &str, target: Target) {
    let again = compiled("lowered.all", lowered, target);
    let context = format!("{lowered}\n{}", findings(&again));
    let text = again.lowered().unwrap_or_else(|| panic!("does not compile:\n{context}"));
    assert_eq!(without_comments(&text), without_comments(lowered));
    assert!(without_comments(&text).iter().all(|line| !line.contains(":-")), "{text}");
    assert!(!codes(&again).contains(&Code::WholeRelation), "{context}");
}

/// The findings, then the lowered text.
fn report(path: &Path, target: Target) -> String {
    let text = std::fs::read_to_string(path).unwrap();
    let compilation = compiled(path.file_name().unwrap(), &text, target);
    let lowered = compilation.lowered().inspect(|text| assert_lowers_to_itself(text, target));
    findings(&compilation) + &lowered.unwrap_or_default()
}

/// The report for a live base, then that for a batch run if it differs.
fn both_reports(path: &Path) -> String {
    let [live, batch] = [Target::Live, Target::Batch].map(|target| report(path, target));
    if live == batch { live } else { format!("==== live\n{live}\n==== batch\n{batch}") }
}

/// Keeps each snapshot beside its program.
fn assert_beside(path: &Path, report: String) {
    let name = path.file_stem().unwrap().to_str().unwrap();
    let mut settings = insta::Settings::clone_current();
    settings.set_snapshot_path(path.parent().unwrap());
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    settings.set_input_file(path);
    settings.bind(|| insta::assert_snapshot!(name, report));
}

#[test]
fn lowering() {
    for path in &programs("tests/lowered") {
        assert_beside(path, both_reports(path));
    }
}

#[test]
fn generics_and_parameters_are_printed() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/library/signature.all");
    assert_beside(&path, report(&path, Target::Library { batch: false }));
}

#[test]
fn souffle() {
    for path in &programs("tests/souffle") {
        assert_beside(path, report(path, Target::Batch));
    }
}

#[test]
fn benchmarks_lower_without_a_scan() {
    for path in &programs("../examples/bench/programs") {
        let report = both_reports(path);
        assert!(report.contains(" -> ") && !report.contains("#[root("), "{report}");
    }
}

#[test]
fn line_ends_and_a_byte_order_mark_change_nothing() {
    let lowered = |text: &str| compiled("p.dl", text, Target::Batch).lowered().unwrap();
    let text = include_str!("souffle/declarations.dl");
    assert_eq!(lowered(&format!("\u{feff}{}", text.replace('\n', "\r\n"))), lowered(text));
    assert_eq!(lowered(&text.replace('\n', "\r")), lowered(text));
}

#[test]
fn oversized_programs_are_refused() {
    // The compiler runs on a main thread, which has more stack than that of a test.
    std::thread::Builder::new()
        .stack_size(8 << 20)
        .spawn(refuse_oversized)
        .unwrap()
        .join()
        .unwrap();
}

fn refuse_oversized() {
    let list = |count, item: fn(usize) -> String| (0..count).map(item).collect::<String>();
    let bodies = [
        format!("x = {}1{}", "(".repeat(5000), ")".repeat(5000)),
        format!("{}n(x){}", "(".repeat(5000), ")".repeat(5000)),
        format!("x = {}", "[".repeat(5000)),
        format!("x = {}1", "- ".repeat(5000)),
        format!("x = 1{}", " ^ 1".repeat(5000)),
        format!("x = 1{}", " + 1".repeat(5000)),
        format!("x = {}1", "count : { x = ".repeat(100)),
        format!("{}n(x)", "!".repeat(5000)),
        format!("n(x){}", ", (n(1); n(2))".repeat(11)),
        format!("n(x){}", ", n(x)".repeat(128)),
        format!("n(x){}", ", x != 1".repeat(1000)),
    ];
    let programs = [
        format!(".decl wide({}x: number)", list(256, |at| format!("x{at}: number, "))),
        format!(".type Wide = [{}x: number]", list(256, |at| format!("x{at}: number, "))),
        format!("n(1) :- true{}.\n", "; true".repeat(1000)).repeat(11),
        format!("#if {}1\n#endif", "(".repeat(5000)),
        format!("#define F(x) x\nn({}1{}).", "F(".repeat(300), ")".repeat(300)),
        format!(
            "#define M0 {}\n{}M40",
            "x".repeat(10_000),
            list(40, |at| format!("#define M{} M{at} M{at}\n", at + 1))
        ),
        format!("{}{}", ".comp C {".repeat(5000), "}".repeat(5000)),
        format!(
            ".comp C0 {{ n({}1). }}\n{}.init all = C40",
            "0".repeat(10_000),
            list(40, |at| format!(".comp C{} : C{at}, C{at} {{}}\n", at + 1))
        ),
    ];
    for program in bodies.map(|body| format!("n(x) :- {body}.")).into_iter().chain(programs) {
        let compilation =
            compiled("p.dl", &format!(".decl n(x: number)\n{program}"), Target::Batch);
        assert_eq!(codes(&compilation), [Code::Unsupported], "{program:.40}");
    }
    // Every file is read as this one.
    assert_eq!(codes(&compiled("p.dl", "#include \"p.dl\"", Target::Batch)), [Code::Include]);
    for endless in ["unknown(1).\n", "1.\n"] {
        assert_eq!(codes(&compiled("p.dl", &endless.repeat(1000), Target::Batch)).len(), 100);
    }
}

/// A program with a piece cut out is refused with an error that can be shown, or else lowers well.
#[test]
fn damaged_programs_are_refused_or_lowered() {
    let mut rng = fastrand::Rng::with_seed(1);
    for path in &[programs("tests/lowered"), programs("tests/souffle")].concat() {
        let whole: Vec<char> = std::fs::read_to_string(path).unwrap().chars().collect();
        for _ in 0..40 {
            let start = rng.usize(..whole.len());
            let end = whole.len().min(start + rng.usize(1..12));
            let text: String = whole[..start].iter().chain(&whole[end..]).collect();
            let target = if rng.bool() { Target::Live } else { Target::Batch };
            let compilation = compiled(path, &text, target);
            match compilation.lowered() {
                Some(lowered) => assert_lowers_to_itself(&lowered, target),
                None => assert!(findings(&compilation).contains("error["), "{text}"),
            }
        }
    }
}
