//! What the front end says about the programs in `diagnostics/`.
//!
//! `//~ error[code]` marks each line that must get a diagnostic, and no other line may.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use allog_compiler::driver::{
    Code, Compilation, Diagnostic, Input, Level, Location, Options, compile,
};

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/diagnostics");

type Marks = BTreeSet<(usize, String)>;

fn read_included(path: &Path) -> std::io::Result<String> {
    // The system's own words for a missing file differ between platforms.
    std::fs::read_to_string(Path::new(FOLDER).join(path)).map_err(|cause| cause.kind().into())
}

fn compiled(name: &str, text: &str) -> Compilation {
    let mut read =
        |path: &Path| if path == name { Ok(text.to_owned()) } else { read_included(path) };
    compile(Input::File(name.into()), &Options::default(), &mut read)
}

/// The name and the text of each program in a folder.
fn programs(folder: &str) -> Vec<(String, String)> {
    let entries = std::fs::read_dir(Path::new(FOLDER).join(folder)).unwrap();
    let paths: BTreeSet<PathBuf> = entries.map(|entry| entry.unwrap().path()).collect();
    let program = |path: &PathBuf| {
        let name = path.file_name()?.to_str().filter(|name| name.ends_with(".all"))?;
        Some((name.to_owned(), std::fs::read_to_string(path).unwrap()))
    };
    let programs: Vec<_> = paths.iter().filter_map(program).collect();
    assert!(!programs.is_empty());
    programs
}

fn marked(text: &str) -> Marks {
    let mark = |(line, text): (usize, &str)| Some((line, text.split_once("//~ ")?.1.to_owned()));
    (1..).zip(text.lines()).filter_map(mark).collect()
}

/// The errors and warnings of the main file, or of the macro call.
fn found(compilation: &Compilation, name: &str) -> Marks {
    let sources = compilation.sources();
    let mark = |found: &Diagnostic| {
        let line = match found.location() {
            Location::Text(file, _) if sources.path(*file) != name => return None,
            Location::Text(file, bytes) => sources.line_and_column(*file, bytes.start).0,
            Location::Tokens(first, _) => first.start().line,
        };
        (found.level() > Level::Note)
            .then(|| (line, format!("{}[{}]", found.level(), found.code())))
    };
    compilation.diagnostics().iter().filter_map(mark).collect()
}

fn rendered(compilation: &Compilation) -> String {
    let render = |found| compilation.render(found, false) + "\n\n";
    compilation.diagnostics().iter().map(render).collect()
}

/// The text with every fix applied.
fn fixed(compilation: &Compilation, text: &str) -> String {
    let edits =
        compilation.diagnostics().iter().flat_map(Diagnostic::fix).map(|(at, new)| match at {
            Location::Text(_, bytes) => (bytes.start, bytes.end, new),
            Location::Tokens(..) => panic!("a fix in a file lies in that file"),
        });
    let mut text = text.to_owned();
    for (start, end, new) in edits.collect::<BTreeSet<_>>().into_iter().rev() {
        text.replace_range(start..end, new);
    }
    text
}

fn without_comments(text: &str) -> Vec<&str> {
    text.lines().filter(|line| !line.is_empty() && !line.starts_with("// ")).collect()
}

#[test]
fn programs_get_the_marked_diagnostics() {
    for (name, text) in programs("") {
        let compilation = compiled(&name, &text);
        let mut report = rendered(&compilation);
        assert_eq!(found(&compilation, &name), marked(&text), "{name}\n{report}");
        let cured = fixed(&compilation, &text);
        if cured != text {
            let again = compiled(&name, &cured);
            assert!(!again.failed(), "{cured}\n{}", rendered(&again));
            report += &format!("==== fixed\n{}", cured.replace(" //~ error[access-path]", ""));
        }
        if let Some(lowered) = compilation.lowered() {
            let again = compiled(&name, &lowered);
            let text = again.lowered().unwrap_or_else(|| panic!("{lowered}\n{}", rendered(&again)));
            assert_eq!(without_comments(&text), without_comments(&lowered));
            report += &format!("==== lowered\n{lowered}");
        }
        insta::assert_snapshot!(name.trim_end_matches(".all"), report, &name);
    }
}

#[test]
fn acceptance_cases_get_the_marked_diagnostics_or_compile() {
    for (name, text) in programs("cases") {
        let (compilation, marks) = (compiled(&name, &text), marked(&text));
        if marks.is_empty() {
            assert!(!compilation.failed(), "{}", rendered(&compilation));
        } else {
            assert_eq!(found(&compilation, &name), marks, "{}", rendered(&compilation));
        }
    }
}

#[test]
fn a_byte_order_mark_and_windows_line_ends_change_nothing() {
    for (name, text) in programs("") {
        let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let [plain, windows] = [text, windows].map(|text| compiled(&name, &text));
        assert_eq!(rendered(&windows), rendered(&plain));
        assert_eq!(windows.lowered(), plain.lowered());
    }
}

#[test]
fn a_macro_call_reads_as_a_file_does() {
    // rustc refuses what does not lex before the macro runs, and a call cannot include itself.
    for (name, text) in
        programs("").into_iter().filter(|(name, _)| name != "text.all" && name != "include.all")
    {
        let text = if text.contains("struct ") { text } else { format!("struct Rules; {text}") };
        let input = Input::Tokens(text.parse().unwrap());
        let call = compile(input, &Options::default(), &mut read_included);
        assert_eq!(found(&call, &name), marked(&text), "{name}");
        assert_eq!(call.lowered(), compiled(&name, &text).lowered());
    }
}

#[test]
fn a_macro_call_must_name_its_type() {
    let input = Input::Tokens(r#"include "included/people.all"; person("Ann");"#.parse().unwrap());
    let call = compile(input, &Options::default(), &mut read_included);
    let messages: Vec<_> = call.diagnostics().iter().map(Diagnostic::message).collect();
    assert_eq!(messages, ["these rules do not name their type"]);
}

#[test]
fn includes_end_even_if_every_file_is_new() {
    let mut read = |_: &Path| Ok(r#"include "deeper/next.all";"#.to_owned());
    let compilation = compile(Input::File("first.all".into()), &Options::default(), &mut read);
    let codes: Vec<_> = compilation.diagnostics().iter().map(Diagnostic::code).collect();
    assert_eq!(codes, [Code::Include]);
}

#[test]
fn includes_end_even_if_every_file_has_two_new_ones() {
    let mut read = |_: &Path| Ok(r#"include "a/next.all"; include "b/next.all";"#.to_owned());
    let compilation = compile(Input::File("first.all".into()), &Options::default(), &mut read);
    assert_eq!(compilation.sources().paths().count(), 1000);
    assert!(compilation.diagnostics().iter().any(|it| it.message().contains("at most 1000 files")));
}

/// Each is a rule or a declaration, and what goes on either side of its `@` for each level.
const NESTINGS: [(&str, &str, &str, &str); 29] = [
    ("p(x) <- p(x), @;", "(q(x) | ", "q(x)", ")"),
    ("p(x) <- p(x), @;", "(x > 1 | ", "x > 2", ")"),
    ("p(x) <- p(x), if @ > 0;", "(", "x", ")"),
    ("p(x) <- p(x), if @ > 0;", "{", "x", "}"),
    ("p(x) <- p(x), if @ > 0;", "f(", "x", ")"),
    ("p(x) <- p(x), if @ > 0;", "F { a: ", "x", " }"),
    ("p(x) <- p(x), if @ > 0;", "- ", "x", ""),
    ("p(x) <- p(x), if @ > 0;", "&", "x", ""),
    ("p(x) <- p(x), if @ > 0;", "x + ", "x", ""),
    ("p(x) <- p(x), if @ > 0;", "", "x", ".f()"),
    ("p(x) <- p(x), if @ > 0;", "", "x", " as i64"),
    ("p(x) <- p(x), if f(@);", "|a, b| ", "x", ""),
    ("p(x) <- p(x), if f(@);", "|| ", "x", ""),
    ("p(x) <- p(x), if f(@);", "x = ", "x", ""),
    ("p(x) <- p(x), if f(|| @);", "return ", "x", ""),
    ("p(x) <- p(x), if f(@);", "if x { x } else ", "{ x }", ""),
    ("p(x) <- p(x), if f(@);", "match x { _ => ", "x", " }"),
    ("p(x) <- p(x), let @ = f(x);", "Some(", "_", ")"),
    ("p(x) <- p(x), @;", "!(", "q(x)", ")"),
    ("p(x) <- p(x), let @ = f(x);", "&", "_", ""),
    ("p(x) <- p(x), if f(@);", ".. ", "x", ""),
    ("p(x) <- p(x), if f::<@>(x);", "&", "u8", ""),
    ("p(x) <- p(x), if f::<@>(x);", "<", "u8", ">::A"),
    ("p(x) <- p(x), if g(f::<@>(x));", "dyn Fn() -> ", "u8", ""),
    ("p(x) <- p(x), if f::<@>(x);", "*const ", "u8", ""),
    ("relation r(@);", "&'static ", "u8", ""),
    ("relation r(@);", "[", "u8", "; 1]"),
    ("relation r(@);", "Map<u8, ", "u8", ">"),
    ("relation r(@);", "fn(u8, u8) -> ", "u8", ""),
];

/// A test's thread has a quarter of the stack that the macro and the command line have.
#[test]
fn nesting_is_refused_before_it_overflows_the_stack() {
    for (frame, open, core, close) in NESTINGS {
        let attempt = |depth: usize| {
            let item =
                frame.replace('@', &[&open.repeat(depth), core, &close.repeat(depth)].concat());
            let text = format!("relation p(i64);\nrelation q(i64);\n{item}\n");
            let compilation = compiled("deep.all", &text);
            (compilation.lowered(), compilation.rust(), rendered(&compilation))
        };
        let is_refused = |depth: &usize| attempt(*depth).2.contains("nested too deeply");
        let deepest = (1..400).collect::<Vec<_>>().partition_point(|depth| !is_refused(depth));
        assert!((10..399).contains(&deepest), "{open}{core}{close}: {deepest}");
        assert!(is_refused(&3000), "{open}{core}{close}");
    }
}

/// Each is an item, and a piece that is repeated at its `@`, with `#` for a number.
const LENGTHS: [(&str, &str, usize); 12] = [
    ("relation r(@);", "u8, ", 65),
    ("relation r(@);", "u8, ", 50_000),
    ("p(x) <- @;", "q(x), ", 128),
    ("p(x) <- @;", "q(x), ", 50_000),
    ("p(x) -> @ q(x);", "q(#) | ", 127),
    ("#[contrapositive] @ -> p(0);", "q(#), ", 32),
    ("p(x) -> some @: q(x);", "y#, ", 33),
    ("query r(@) = p(0);", "y#, ", 50_000),
    ("when @ { q(x); }", "p(x), ", 500),
    ("p(x) <- p(x), @q(x);", "!", 200_000),
    ("p(x) <- p(x), @n = count { q(x) };", "let ", 9000),
    ("p(x) <- p(x), if @;", "(", 200_000),
];

#[test]
fn what_is_too_long_gets_one_located_error() {
    for (frame, piece, count) in LENGTHS {
        let pieces: String = (0..count).map(|at| piece.replace('#', &at.to_string())).collect();
        let text = format!("relation p(i64);\nrelation q(i64);\n{}", frame.replace('@', &pieces));
        let lines = found(&compiled("long.all", &text), "long.all").into_iter().map(|it| it.0);
        assert_eq!(Vec::from_iter(lines), [3], "{frame} with {count} of `{piece}`");
    }
}

#[test]
fn groups_that_double_get_one_error() {
    let level = |at: usize| format!("group g{at}(x) {{ g{}!((x, x, x, x)) }}\n", at + 1);
    let levels: String = (0..14).map(level).collect();
    let text = format!("relation p(u8);\n{levels}group g14(x) {{ p(x) }}\np(1) :- g0!(1);");
    let shown = rendered(&compiled("double.all", &text));
    assert!(
        shown.contains("at most 200000 tokens") && shown.matches("error[").count() == 1,
        "{shown}"
    );
}

#[test]
fn a_diagnostic_far_into_a_file_shows_its_own_line() {
    let text = format!("\u{feff}relation p(i64);{}é(1);", "\r\n".repeat(999));
    let shown = rendered(&compiled("long.all", &text));
    assert!(shown.contains("long.all:1000:1\n") && shown.contains("1000 | é(1);"), "{shown}");
}

const PIECES: [&str; 48] = [
    "(", ")", "[", "]", "{", "}", ",", ";", ":", "::", "<-", "->", ":-", "!", "~", "|", "=", "==",
    "<", ">", "_", "()", "..", "#", "\"", "'", "\\", "/*", "///", "\r", "\u{feff}", "é", "r#", "x",
    "y", "-1", "1e", "\"a\"", "(x, x)", "Some(x)", "x + 1", "let", "for", "if", "retrieve",
    "count", "query", "self",
];

/// A few words or signs of `text` deleted, moved or replaced.
fn mutated(text: &str, random: &mut fastrand::Rng) -> String {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let characters: Vec<char> = text.chars().collect();
    let words = characters.chunk_by(|&a, &b| is_word(a) && is_word(b));
    let mut words: Vec<String> = words.map(String::from_iter).collect();
    for _ in 0..random.usize(1..4) {
        let [here, there] = [(); 2].map(|()| random.usize(..words.len()));
        let piece = PIECES[random.usize(..PIECES.len())];
        match random.u8(..5) {
            0 => words[here].clear(),
            1 => words.swap(here, there),
            2 => words[here] = words[there].clone(),
            3 => words[here] = piece.into(),
            _ => words.insert(here, format!("{piece} ")),
        }
    }
    words.concat()
}

/// `ALLOG_MUTATIONS` sets how many texts are tried.
#[test]
fn no_text_makes_the_compiler_panic() {
    let rounds = std::env::var("ALLOG_MUTATIONS").map_or(4000, |count| count.parse().unwrap());
    let texts: Vec<String> =
        programs("").into_iter().chain(programs("cases")).map(|it| it.1).collect();
    let mut accepted = 0;
    for seed in 0..rounds {
        let mut random = fastrand::Rng::with_seed(seed);
        // With few rules beside it, a damaged one often reaches the later stages.
        let lines =
            texts[random.usize(..texts.len())].lines().filter(|line| !line.starts_with("//"));
        let (declarations, others): (Vec<_>, Vec<_>) = lines.partition(|line| {
            (line.starts_with("relation ") || line.starts_with("#[")) && !line.contains("//~")
        });
        let chosen =
            (0..2).map(|_| others[random.usize(..others.len())].split("//").next().unwrap());
        let mut parts = [declarations.join("\n"), chosen.collect::<Vec<_>>().join("\n")];
        let damaged = usize::from(random.u8(..4) > 0);
        parts[damaged] = mutated(&format!("{}\n", parts[damaged]), &mut random);
        let text = parts.join("\n");
        let outcome = std::panic::catch_unwind(|| {
            let compilation = compiled("mutated.all", &text);
            assert_eq!(compilation.failed(), rendered(&compilation).contains("error["));
            let Some(lowered) = compilation.lowered() else { return 0 };
            let again = compiled("mutated.all", &lowered);
            assert!(!again.failed(), "{lowered}\n{}", rendered(&again));
            compilation.rust().map_or(0, |_| 1)
        });
        accepted += outcome.unwrap_or_else(|_| panic!("seed {seed}:\n{text}"));
    }
    assert!(accepted > rounds / 50, "only {accepted} texts got past the front end");
}
