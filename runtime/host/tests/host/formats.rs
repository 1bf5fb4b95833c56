//! Every form of output, each of which reads back or is refused.

use std::fs;

use allog::__private::{Io, JsonRows, Medium};
use allog::Base;

use crate::options::{Flag, Kinds, Names, Pairs, Prices, Trees, io, read, rigged, shown};
use crate::{Folder, fault, success};

const PLAIN: Io = Io::PLAIN;
const JSON: Io = io!(io = Medium::Jsonfile);
const SQLITE: Io = io!(io = Medium::Sqlite);

/// The forms that can hold any text.
const FULL: [Io; 7] = [
    io!(filename = "r.txt", rfc4180 = true),
    io!(filename = "r.txt", rfc4180 = true, delimiter = ".", headers = true),
    io!(filename = "r.csv", spreadsheet = true),
    io!(filename = "r.gz", rfc4180 = true, compress = true),
    JSON,
    io!(io = Medium::Jsonfile, format = JsonRows::Object, compress = true),
    SQLITE,
];

const TREES: &str = r#"[[null, {"$Leaf": []}, 1],
[["a b", ["f(x, y)", null]], {"$Node": [-0.5, 7, "int[]", {"$Leaf": []}]}, 2]]
"#;

/// The facts that come back, or else what was said instead of writing them.
fn round_trip<B: Base + Default>(facts: &str, options: Io) -> Result<String, String> {
    let folder = Folder::new();
    match folder.write::<B>(facts, options) {
        outcome if outcome == success("") => Ok(folder.facts::<B>(options)),
        outcome => {
            assert_eq!((outcome.status, folder.names().len()), (1, 0));
            Err(outcome.printed)
        }
    }
}

#[test]
fn every_type_reads_back_from_every_form() {
    let kinds = format!(
        "[[-128, 0, \"-inf\", false, \"=\", 0],\n[1, {}, 0.10000000000000001, true, \"é\", {}]]\n",
        u64::MAX,
        u128::MAX
    );
    for options in FULL.into_iter().chain([io!(filename = "r.txt")]) {
        assert_eq!(round_trip::<Kinds>(&kinds, options).unwrap(), kinds);
        assert_eq!(round_trip::<Trees>(TREES, options).unwrap(), TREES);
        for facts in ["[]\n", "[[]]\n"] {
            assert_eq!(round_trip::<Flag>(facts, options).unwrap(), facts);
        }
    }
}

#[test]
fn any_symbol_reads_back_or_is_refused() {
    const PIECES: [&str; 18] = [
        "a", " ", ",", ":", "[", "]", "(", ")", "'", "=", "nil", "$", "\\\"", "\\\\", "\\t", "\\n",
        "\\u000d", "\u{feff}",
    ];
    let plain = ["\t", ",", ", ", "::"].map(|it| io!(filename = "r.txt", delimiter = it));
    let (mut random, mut refusals) = (fastrand::Rng::with_seed(6), 0);
    let mut symbol =
        || (0..random.usize(..4)).map(|_| PIECES[random.usize(..18)]).collect::<String>();
    for round in 0..75 {
        let (a, b) = (symbol(), symbol());
        let pair = format!("[[\"{a}\", \"{b}\"]]\n");
        let tree =
            format!("[[[\"{a}\", null], {{\"$Node\": [1, 1, \"{b}\", {{\"$Leaf\": []}}]}}, 1]]\n");
        // A database is synced, and so slower than all the rest.
        for options in &FULL[..if round < 5 { 7 } else { 6 }] {
            // A backslash before a quote draws a warning, and is read back all the same.
            let read = round_trip::<Pairs>(&pair, *options).unwrap();
            assert_eq!(read.split_inclusive('\n').next_back(), Some(&*pair));
            assert_eq!(round_trip::<Trees>(&tree, *options).unwrap(), tree);
        }
        for options in plain {
            let outcomes =
                [round_trip::<Pairs>(&pair, options), round_trip::<Trees>(&tree, options)];
            for (outcome, facts) in outcomes.iter().zip([&pair, &tree]) {
                match outcome {
                    Ok(read) => assert_eq!(read, facts, "{:?}", options.delimiter),
                    Err(message) => assert!(message.contains("`rfc4180=true`"), "{message}"),
                }
                refusals += usize::from(outcome.is_err());
            }
        }
    }
    assert!((100..450).contains(&refusals), "{refusals} of 600 are refused");
}

#[test]
fn each_form_is_written_as_documented() {
    let written = |options: Io| {
        let prices = r#"[["=1+1", -0.1, 3], ["say \"hi\"", 1e20, 0]]"#;
        let (first, second) = (Folder::new(), Folder::new());
        let printed =
            [first.write::<Prices>(prices, options), second.write::<Trees>(TREES, options)];
        let texts = [first, second].into_iter().zip(printed).map(|(folder, outcome)| {
            let files = folder.names().into_iter().map(|it| format!("{it}:\n{}", folder.read(&it)));
            outcome.printed + &files.collect::<String>().replace('\u{feff}', "<mark>")
        });
        texts.collect::<String>() + "\n"
    };
    let forms = [
        PLAIN,
        io!(delimiter = " | ", headers = true, name = "s"),
        io!(rfc4180 = true),
        io!(spreadsheet = true),
        io!(io = Medium::Stdout),
        io!(io = Medium::Stdout, headers = true),
        JSON,
        io!(io = Medium::Json, format = JsonRows::Object),
    ];
    insta::assert_snapshot!(forms.map(written).concat());
}

#[test]
fn flags_stand_for_options_that_are_not_given() {
    let folder = Folder::new().with("r.json", r#"[["@a\nb"]]"#);
    let run = |output, flag| folder.batch(rigged::<Names>(&[JSON], &[output]), &[flag]).status;
    assert_eq!((run(PLAIN, "--verbatim"), folder.read("r.csv")), (0, "@a\nb\n".into()));
    assert_eq!(run(io!(verbatim = false), "--verbatim"), 1);
    let guarded = "\u{feff}name\n\"'@a\nb\"\n";
    assert_eq!((run(PLAIN, "--spreadsheet"), folder.read("r.csv")), (0, guarded.into()));
}

#[test]
fn a_relation_has_any_number_of_inputs_and_outputs() {
    let folder = Folder::new().with("r.facts", "a\n").with("more", "b\n");
    let outputs = [PLAIN, io!(compress = true), PLAIN, io!(filename = "./r.csv", headers = true)];
    let base = rigged::<Names>(&[PLAIN, io!(filename = "more")], &outputs);
    assert_eq!(folder.batch(base, &[]), success(""));
    assert_eq!(folder.read("r.csv"), "name\na\nb\n");

    assert_eq!(folder.facts::<Names>(io!(filename = "r.csv.gz")), "[[\"a\"],\n[\"b\"]]\n");
}

#[test]
fn gzip_is_recognised_and_read_as_zlib_reads_it() {
    let [a, b] = ["a", "b"].map(|name| {
        let folder = Folder::new();
        folder.write::<Names>(&format!("[[\"{name}\"]]"), io!(compress = true));
        fs::read(folder.0.path().join("r.csv.gz")).unwrap()
    });
    let unpack = |parts: &[&[u8]]| read::<Names>("r.facts", parts.concat(), PLAIN);
    let both = "[[\"a\"],\n[\"b\"]]\n";
    assert_eq!(unpack(&[&a, &b]), both);
    assert_eq!(unpack(&[&a, &b, &[0; 512]]), both);
    let warning = "! warning: DIR/r.facts: what follows the compressed data is ignored\n";
    assert_eq!(unpack(&[&a, &b, b"\0\0\0c\n"]), format!("{warning}{both}"));
    let damaged = fault("cannot read DIR/r.facts: its gzip data is damaged or cut short").printed;
    for length in 1..b.len() {
        assert_eq!(unpack(&[&a, &b[..length]]), damaged, "{length}");
    }
}

#[cfg(unix)]
#[test]
fn a_failure_among_the_renames_says_which_outputs_are_new() {
    let folder = Folder::new().with("r.facts", "a\n").with("last", "old");
    let too_long = "x".repeat(300).leak();
    let outputs = [PLAIN, io!(filename = &*too_long), io!(filename = "last")];
    let outcome = folder.batch(rigged::<Names>(&[PLAIN], &outputs), &[]);
    assert!(
        outcome.printed.ends_with("= note: DIR/r.csv has been written already\n"),
        "{outcome:?}"
    );
    assert_eq!((outcome.status, folder.read("r.csv")), (1, "a\n".into()));
    assert_eq!(folder.names(), ["last", "r.csv", "r.facts"]);
    assert_eq!(folder.read("last"), "old");
}

allog::rules! {
    struct Two;
    relation r(Symbol);
    relation s(Symbol);
}

#[test]
fn an_output_takes_the_place_of_no_input_and_no_other_output() {
    let folder = Folder::new().with("r.csv", "name\nAnn\n");
    let outcome = folder.batch(rigged::<Names>(&[PLAIN], &[PLAIN]), &[]);
    assert!(outcome.printed.starts_with("! error: cannot write DIR/r.csv: it is an input\n"));
    let outcome = folder.batch(rigged::<Two>(&[], &[io!(filename = "r.csv")]), &[]);
    assert_eq!(outcome, fault("cannot write DIR/r.csv: both `r` and `s` are to be written there"));
    assert_eq!(folder.read("r.csv"), "name\nAnn\n");
}

#[cfg(unix)]
#[test]
fn a_link_stays_a_link() {
    let folder = Folder::new().with("real", "old");
    std::os::unix::fs::symlink("real", folder.0.path().join("r.csv")).unwrap();
    assert_eq!(folder.write::<Names>("[[\"a\"]]", PLAIN), success(""));
    assert_eq!(folder.read("real"), "a\n");
}

#[test]
fn records_are_read_as_souffle_writes_them_and_as_people_do() {
    let forms = [
        ("[a b, [f(x, y), nil]]\t$Node(-0.5, 7, int[], $Leaf)\t2\nnil\t$Leaf\t1", PLAIN),
        (
            "[ \"a b\" ,[\"f(x, y)\",nil] ]\t $Node (-.5,0x7,int[],$Leaf()) \t2\n nil\t$Leaf\t1",
            PLAIN,
        ),
    ];
    for (text, options) in forms {
        assert_eq!(read::<Trees>("r.facts", text, options), TREES);
    }
    let commas = read::<Trees>("r.facts", "[a, nil],$Leaf,1", io!(delimiter = ","));
    assert_eq!(commas, "[[[\"a\", null], {\"$Leaf\": []}, 1]]\n");
}

#[test]
fn a_deep_record_needs_no_deep_stack() {
    let list = format!("{}null{}", "[\"a\", ".repeat(30_000), "]".repeat(30_000));
    let facts = format!("[[{list}, {{\"$Leaf\": []}}, 1]]\n");
    assert!(round_trip::<Trees>(&facts, io!(filename = "r.txt")) == Ok(facts));
}

#[test]
fn json_and_records_that_do_not_fit_are_located() {
    let pairs = [
        "\u{feff}[\r\n{\"right\": \"\\ud83d\\ude00\\/\", \"x\": [{\"y\": [1, {}]}, null], \"left\": \"\"}]",
        "{}",
        "[[\"a\", \"b\"],\n[\"a\"]]",
        "[[\"a\", \"b\", 3]]",
        "[[\"a\", 1]]",
        "[{\"left\": \"a\"}]",
        "[{\"left\": \"a\", \"left\": \"b\"}]",
        "[[\"a\", \"\\ud83d\"]]",
        "[[\"a\", \"b\"],\n",
        "[] []",
    ];
    let trees =
        [r#"[[["a"], 1]]"#, r#"[[{"top": 1}]]"#, "[[null, null, 1]]", r#"[[null, {"$Root": []}]]"#];
    let texts =
        ["[a, nil\t$Leaf\t1", "nil\t$Root\t1", "nil\t$Node(1, -1, a, $Leaf)\t1", "nil]\t$Leaf\t1"];
    insta::assert_snapshot!(
        pairs.map(|text| shown::<Pairs>("r.json", text, JSON)).concat()
            + &trees.map(|text| shown::<Trees>("r.json", text, JSON)).concat()
            + &texts.map(|text| shown::<Trees>("r.facts", text, PLAIN)).concat()
    );
}

fn database(folder: &Folder, statements: &str) -> rusqlite::Connection {
    let connection = rusqlite::Connection::open(folder.0.path().join("r.sqlite")).unwrap();
    connection.execute_batch(statements).unwrap();
    connection
}

#[test]
fn any_table_is_read_and_none_is_overwritten() {
    let folder = Folder::new();
    database(
        &folder,
        "CREATE TABLE r (a, b, c, d); INSERT INTO r VALUES (NULL, 1, 2.0, 0), (7, '0.5', 3, 0);
         CREATE VIEW bad AS SELECT a, b, NULL FROM r; CREATE VIEW thin AS SELECT a FROM r",
    );
    let named = |name| io!(io = Medium::Sqlite, filename = "r.sqlite", name = name);
    let mut printed =
        ["r", "bad", "thin", "gone"].map(|it| folder.facts::<Prices>(named(it))).concat();
    printed += &folder.write::<Names>("[]", SQLITE).printed;
    printed += &read::<Names>("r.sqlite", "a\n".repeat(99), SQLITE);
    insta::assert_snapshot!(printed);
}

#[test]
fn souffles_tables_hold_floats_and_unsigned_numbers_as_bits() {
    let souffles = |rows: [(i64, i64); 2]| {
        let (folder, [(a, b), (c, d)]) = (Folder::new(), rows);
        let statements = format!(
            "CREATE TABLE __SymbolTable (id INTEGER PRIMARY KEY, symbol TEXT UNIQUE);
             CREATE TABLE _r ('0' INTEGER, '1' INTEGER, '2' INTEGER);
             CREATE VIEW r AS SELECT symbol, [1], [2] FROM _r, __SymbolTable WHERE [0] = id;
             INSERT INTO __SymbolTable VALUES (1, 'a'), (2, 'b');
             INSERT INTO _r VALUES (1, {a}, {b}), (2, {c}, {d})"
        );
        database(&folder, &statements);
        format!("{rows:?}\n{}\n", folder.facts::<Prices>(SQLITE))
    };
    let wide = |number: f64| number.to_bits() as i64;
    let narrow = |number: f32| i64::from(number.to_bits() as i32);
    let tables = [
        [(wide(1.5), i64::MIN), (wide(-0.25), -1)],
        [(narrow(-2.1), 1), (narrow(0.0), 2)],
        [(5, 1), (-100, 2)],
        [(0, 1), (0, -1)],
    ];
    insta::assert_snapshot!(tables.map(souffles).concat());
}

#[test]
fn names_and_symbols_are_never_taken_for_sql() {
    let folder = Folder::new();
    let connection = database(&folder, "CREATE TABLE kept (a); INSERT INTO kept VALUES (1)");
    let name = "x\" (a); DROP TABLE kept; --'";
    let options = io!(io = Medium::Sqlite, filename = "r.sqlite", name = name);
    for facts in ["[[\"old\"]]\n", "[[\"'); DROP TABLE kept; --\"]]\n"] {
        assert_eq!(folder.write::<Names>(facts, options), success(""));
        assert_eq!(folder.facts::<Names>(options), facts);
    }
    assert_eq!(connection.query_row("SELECT a FROM kept", [], |row| row.get(0)), Ok(1));
}

#[test]
fn a_refusal_leaves_a_database_as_it_was() {
    let folder = Folder::new().with("r.json", "[[\"a\\tb\"]]");
    let fail = || folder.batch(rigged::<Names>(&[JSON], &[SQLITE, PLAIN]), &[]).status;
    assert_eq!((fail(), folder.names()), (1, vec!["r.json".into()]));
    assert_eq!(folder.write::<Names>("[[\"old\"]]", SQLITE), success(""));
    assert_eq!((fail(), folder.facts::<Names>(SQLITE)), (1, "[[\"old\"]]\n".into()));

    let shared = io!(io = Medium::Sqlite, filename = "both");
    assert_eq!(folder.batch(rigged::<Two>(&[], &[shared]), &[]), success(""));
    assert_eq!(folder.batch(rigged::<Two>(&[shared], &[]), &[]), success(""));
}
