//! Each file in `scripts` is run against one rule base, and its transcript is a snapshot.

use std::fs;

use allog_host::Mode;

use crate::{Folder, success};

allog::rules! {
    struct World;

    #[inverse(child)]
    relation parent(Symbol, Symbol);
    #[root(all_sisters)]
    relation sister(Symbol, Symbol);
    relation aunt(Symbol, Symbol);
    relation age(Symbol, u8);
    relation weight(Symbol, f64);
    relation label(i64, Symbol);
    relation every(bool, char, i128, u128, u64);
    relation raining();
    #[name = "odd.name?"]
    relation odd(i32);

    aunt(x, y) <- parent(x, p), sister(p, y);

    parent("John", "Mary");
    parent("Lisa", "Mary");
    sister("Mary", "Sue");
    sister("Mary", "Ann");
    age("John", 9);
    age("Lisa", 10);
    age("Mary", 40);
    age("Sue", 40);
    age("Ann", 100);
}

allog::rules! {
    #![allow(incomplete)]
    struct Split;

    relation near(Symbol, Symbol);
    relation far(Symbol, Symbol);
    relation source(Symbol, Symbol);

    partition here { near }
    partition there { far, source }

    near(x, y) <- far(x, y);
    far(x, y) <- source(x, y);

    source("c", "d");
}

allog::rules! {
    struct Endless;

    relation seed(Symbol, u64);
    relation grown(Symbol, u64);
    relation copy(Symbol, u64);
    relation spark(u64);

    copy(x, n) <- seed(x, n);
    grown(x, n) <- seed(x, n);
    grown(x, m) <- grown(x, n), let m = n + 1;
    spark(n), n > 0, let m = n + 1 -> spark(m);

    seed("a", 0);
}

allog::rules! {
    struct Brittle;

    relation size(Symbol, u8);
    relation copy(Symbol, u8);
    relation doubled(Symbol, u8);
    relation load(u8);
    relation heavy(u8);

    copy(x, n) <- size(x, n);
    doubled(x, m) <- size(x, n), let m = n.checked_mul(2).expect("too big");
    load(n), let m = n.checked_mul(2).expect("too heavy") -> heavy(m);

    size("a", 200);
}

/// Runs each line of a script by itself, so that the transcript can show it before its output.
fn transcript(script: &str, format: &str) -> String {
    let (folder, mut base) = (Folder::new(), World::new());
    let lines = script.lines().map(|line| {
        let outcome = folder.run(&mut base, Mode::Live, &["--format", format, "-e", line]);
        assert_eq!(outcome.status, u8::from(outcome.printed.contains("! error")), "{line}");
        format!("> {line}\n{}", outcome.printed)
    });
    lines.collect()
}

#[test]
fn scripts() {
    // `insta::glob!` would take the blame for a wrong snapshot in any test that runs beside it.
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/host/scripts");
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let format = if path.ends_with("json.script") { "json" } else { "text" };
        let name = format!("scripts@{}", path.file_name().unwrap().display());
        insta::assert_snapshot!(name, transcript(&fs::read_to_string(path).unwrap(), format));
    }
}

#[test]
fn errors_are_located_in_a_file_and_later_commands_still_run() {
    let script = b"// ; \"\r\nassert age(\"a;//\", 1),\r\n\tage(\"b\", 256);  query age(\"a;//\", n);\r\n\
        query age(\"open, n);\r\nquery age(\"caf\xe9\", n); ;; // \xe9\r\nquery age(\"Ann\",\n\n n);\n\
        retract age(\"Ann\", 1);\nretract age(\"Ann\", 100)";
    let outcome = Folder::new().with("s", script).live(World::new(), &["--script", "DIR/s"]);
    assert_eq!(outcome.status, 1);
    insta::assert_snapshot!(outcome.printed);
}

#[test]
fn a_script_may_be_saved_as_utf16() {
    let script = "\u{feff}query age(\"Ann\", n);".encode_utf16().flat_map(u16::to_le_bytes);
    let folder = Folder::new().with("s", script.collect::<Vec<_>>());
    assert_eq!(folder.live(World::new(), &["--script", "DIR/s"]), success("n = 100\n"));
}

#[test]
fn socratic_lists_the_queries_that_make_an_answer_complete() {
    let run = |script| Folder::new().live(Split::new(), &["-e", script]);
    assert_eq!(run(r#"query near("c", y)"#), success("none\n"));
    assert_eq!(run("scan near(x, y)"), success("x = \"c\", y = \"d\"\n"));
    assert_eq!(run(r#"scan near("c", y)"#), success("y = \"d\"\n"));
    assert_eq!(run(r#"query !near("c", "d")"#), success("none\n"));
    insta::assert_snapshot!(run(r#"socratic near("c", y); socratic near("c", y)"#).printed);
}

#[test]
fn a_command_over_its_budget_changes_nothing() {
    let script = r#"query copy("a", _), grown("a", n); retrieve copy("a", n); retrieve grown("a", n);
        assert spark(0), spark(1); scan spark(n); query copy("a", n);"#;
    for limit in [["--max-facts", "100"], ["--timeout", "0.5"]] {
        let outcome = Folder::new().live(Endless::new(), &[limit[0], limit[1], "-e", script]);
        let (messages, results): (Vec<_>, Vec<_>) =
            outcome.printed.lines().partition(|line| line.starts_with('!') || line.is_empty());
        assert_eq!((outcome.status, results), (1, vec!["none", "none", "none", "n = 0"]));
        let named = |rule| messages.iter().any(|it| it.contains("busiest") && it.contains(rule));
        assert!(named("grown(x, m)") && named("spark(m)"), "{messages:?}");
    }
}

#[test]
fn a_panic_in_a_rule_fails_only_its_command() {
    let script = r#"query copy("a", _), doubled("a", n); retrieve copy("a", n);
        assert load(200); assert load(1); scan load(n); scan heavy(n)"#;
    let outcome = Folder::new().live(Brittle::new(), &["-e", script]);
    let is_shown =
        |line: &&str| !line.is_empty() && !line.starts_with("! ") || line.contains("error");
    let wanted = [
        "! error[evaluation]: a rule panicked: too big",
        "none",
        "! error[evaluation]: a rule panicked: too heavy",
        "n = 1",
        "n = 2",
    ];
    let lines = outcome.printed.lines().filter(is_shown);
    assert_eq!(lines.flat_map(|line| line.split(", in ").next()).collect::<Vec<_>>(), wanted);
    let blames = |line: &str| line.contains("too big, in ") && line.contains(": doubled(");
    assert!(outcome.printed.lines().any(blames), "{}", outcome.printed);
    assert_eq!(outcome.status, 1);
}

#[test]
fn cost_is_that_of_the_last_command_whatever_else_is_in_the_base() {
    let costs = |first: &str| {
        let script = r#"query aunt("John", _); cost; cost; retrieve age("Nobody", _); cost"#;
        Folder::new().live(World::new(), &["-e", first, "-e", script])
    };
    let alone = costs("");
    assert_eq!(alone, costs(r#"assert parent("x", "y"), sister("y", "z")"#));
    let lines: Vec<_> = alone.printed.lines().collect();
    assert!(lines[1].ends_with("firings = 2"), "{lines:?}");
    assert_eq!(lines[2..], [lines[1], "none", "frame_slots = 1, firings = 0"]);
}

#[test]
fn deep_nesting_is_refused() {
    let script = format!("query {}raining(){}", "!(".repeat(100_000), ")".repeat(100_000));
    let outcome = Folder::new().live(World::new(), &["-e", &script]);
    assert!(outcome.printed.starts_with("! error[unsupported]: paths nest at most 64 deep\n"));
    assert!(outcome.printed.len() < 1000);
}

#[test]
fn any_sequence_of_tokens_gets_exactly_one_reply() {
    let paths = [
        r#"parent ( "John" , p ) , ! ( age ( p , n ) , n > 3 ) , sister ( p , _s )"#,
        r#"n = sum ( a ) { child ( "Mary" , c ) , age ( c , a ) } , label ( n , x )"#,
        r#"all_sisters ( ( ) , x , x ) , retrieve raining ( )"#,
        r#"every ( true , 'é' , - 1 , 0xff , 1 ) , weight ( "w" , 2.5 )"#,
    ];
    let tokens: Vec<&str> = paths.iter().flat_map(|path| path.split(' ')).collect();
    let strays =
        ["\"", "'", "r#", "r#\"", "\"\\u{\"", "'\\x'", "é", "::", "~", "min", "mean", "=="];
    let (folder, mut base, mut random) = (Folder::new(), World::new(), fastrand::Rng::with_seed(1));
    for _ in 0..5000 {
        let mut words: Vec<&str> = random.choice(paths).unwrap().split(' ').collect();
        for _ in 0..random.usize(1..3) {
            let at = random.usize(..words.len());
            match random.u8(..8) {
                0 => words.truncate(at + 1),
                1 => words[at] = random.choice(strays).unwrap(),
                2 => words.insert(at, random.choice(&tokens).unwrap()),
                _ => words[at] = random.choice(&tokens).unwrap(),
            }
        }
        let verb = random.choice(["assert", "retract", "query", "retrieve", "scan", "socratic"]);
        let command = format!("{} {}", verb.unwrap(), words.join(" "));
        let outcome = folder.run(&mut base, Mode::Live, &["--format=json", "-e", &command]);
        let replies = outcome.printed.lines().filter(|line| line.starts_with('{'));
        assert_eq!(replies.count(), 1, "{command}");
    }
}
