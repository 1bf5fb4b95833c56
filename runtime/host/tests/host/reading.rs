//! Fact files. Each base copies its input to an output, which shows what was read.

use std::collections::BTreeSet;
use std::fmt::Write;

use allog::Base;
use allog_host::Mode;

use crate::{Folder, Outcome, fault, success};

allog::rules! {
    struct Roads;
    #[input] #[output]
    relation r(from: Symbol, km: i64, to: Symbol);
}

allog::rules! {
    struct Names;
    #[input] #[output]
    relation r(Symbol);
}

allog::rules! {
    struct Pairs;
    #[input] #[output]
    relation r(i64, i64);
    r(y, x) :- r(x, y), x == y;
}

allog::rules! {
    struct Kinds;
    #[input] #[output]
    relation r(i8, u64, f64, bool, char, i128, u128);
}

allog::rules! {
    struct Flag;
    #[input] #[output]
    relation r();
}

allog::rules! {
    struct Trips;
    #[input] relation road(from: Symbol, km: i64, to: Symbol);
    #[input] relation empty(Symbol);
    #[input] relation toll(km: i64, cents: u128);
    #[input] relation town(Symbol);
    #[output] relation trip(Symbol, u128, Symbol);
    trip(x, c, y) :- road(x, km, y), toll(km, c), town(x), town(y), !empty(x);
}

fn copy(base: impl Base, facts: impl AsRef<[u8]>) -> Result<String, Outcome> {
    let folder = Folder::new().with("r.facts", facts);
    match folder.batch(base, &[]) {
        outcome if outcome == success("") => Ok(folder.read("r.csv")),
        outcome => {
            assert_eq!((outcome.status, folder.names()), (1, vec!["r.facts".into()]));
            Err(outcome)
        }
    }
}

pub fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

/// The same rows as other programs would save them.
fn variants(clean: &str) -> Vec<(&'static str, Vec<u8>)> {
    let marked = format!("\u{feff}{}", clean.replace('\n', "\r\n"));
    vec![
        ("clean", clean.into()),
        ("UTF-16 LE", utf16(&marked, u16::to_le_bytes)),
        ("UTF-16 BE", utf16(&marked, u16::to_be_bytes)),
        ("UTF-16 LE without a mark", utf16(clean, u16::to_le_bytes)),
        ("UTF-16 BE without a mark", utf16(clean, u16::to_be_bytes)),
        ("a mark and CRLF", marked.into()),
        ("CR", clean.replace('\n', "\r").into()),
        ("final tabs", clean.replace('\n', "\t\t\n").into()),
        ("no final LF", clean.trim_end_matches('\n').into()),
        ("blank lines", format!("\n{}", clean.replace('\n', "\n\n \r\n\t\t\n")).into()),
        ("spaced numbers", clean.replace("\t1", "\t \u{a0}1").replace("7\t", "7 \t").into()),
    ]
}

#[test]
fn every_way_of_saving_gives_the_same_facts() {
    // The longer file has chunks that end within characters and between CR and LF.
    for rows in [1, 9_000] {
        let row = |row: usize| format!("{row:05} Zürich\t1{row}7\t\"𝄞😀😀😀😀\" \n");
        let clean: String = (0..rows).map(row).collect();
        for (name, bytes) in variants(&clean) {
            assert!(copy(Roads::new(), bytes).as_ref() == Ok(&clean), "{name}, {rows} rows");
        }
    }
}

#[test]
fn a_line_may_be_longer_than_a_chunk() {
    const CHUNK: usize = 1 << 17;
    for length in [CHUNK - 2, CHUNK - 1, CHUNK, 3 * CHUNK] {
        let clean = format!("{}\nb\n", "a".repeat(length));
        for end in ["\n", "\r\n", "\r"] {
            let copied = copy(Names::new(), clean.replace('\n', end));
            assert!(copied.as_ref() == Ok(&clean), "{length} {end:?}");
        }
    }
}

#[test]
fn symbols_are_taken_exactly() {
    assert_eq!(copy(Names::new(), "b\n\n a \nx\ry\n\\n\n").unwrap(), "\n a \n\\n\nb\nx\ry\n");
    assert_eq!(copy(Names::new(), "a\t\n\t\n").unwrap(), "\na\n");
    assert_eq!(copy(Names::new(), "").unwrap(), "");
    assert_eq!(copy(Names::new(), "\u{feff}").unwrap(), "");
    assert_eq!(copy(Roads::new(), "\t1\t\r\n".repeat(9)).unwrap(), "\t1\t\n");
}

#[test]
fn a_relation_without_columns_holds_if_it_has_a_line() {
    let copies = ["", "()\n", "\n\n"].map(|facts| copy(Flag::new(), facts).unwrap());
    assert_eq!(copies, ["", "()\n", "()\n"]);
}

#[test]
fn every_type_is_read_to_its_limits() {
    let least = format!("-128\t0\t-inf\tfalse\t \t{}\t0\n", i128::MIN);
    let greatest = format!("127\t{}\tinf\ttrue\té\t{}\t{}\n", u64::MAX, i128::MAX, u128::MAX);
    let facts = format!("{greatest}+007\t0xFF\t-0.0\t TRUE\t\"\t-0b11\t-0\n{least}{greatest}");
    let wanted = format!("{least}7\t255\t0\ttrue\t\"\t-3\t0\n{greatest}");
    assert_eq!(copy(Kinds::new(), facts).unwrap(), wanted);
}

#[test]
fn faults_name_the_line_and_the_cause() {
    // Rows after the fault put it within reach of the quick parser.
    let road = |line: &[u8]| {
        let good = b"a\t1\tb\n".repeat(5);
        copy(Roads::new(), [b"a\t1\tb\n\n", line, b"\n", &good].concat())
    };
    let kinds = |column: usize, field: &str| {
        let mut fields = ["1", "1", "1", "true", "c", "1", "1"];
        let good = fields.join("\t");
        fields[column] = field;
        copy(Kinds::new(), format!("{}\n{good}\n{good}\n", fields.join("\t")))
    };
    let outcomes = [
        road(b"a\t1"),
        road(b"a,1,b"),
        road(b"a\t\tb"),
        road(b"a\t-\tb"),
        road(b"a\t12km\tb"),
        road(b"a\t1.5\tb"),
        road(b"a\t1,200\tb"),
        road(b"a\t\"1\"\tb"),
        road(b"a\t-+1\tb"),
        road(b"a\t9223372036854775808\tb"),
        road(b"a\t-9223372036854775809\tb"),
        road(b"a\t18446744073709551617\tb"),
        road(b"Z\xfcrich\t1\tb"),
        kinds(0, "128"),
        kinds(0, "-129"),
        kinds(1, "-1"),
        kinds(2, "NaN"),
        kinds(2, "1e999"),
        kinds(2, "1e-999"),
        kinds(2, "2,5"),
        kinds(3, "yes"),
        kinds(4, "cc"),
        kinds(6, &"9".repeat(100)),
        copy(Roads::new(), "from\tkm\tto\n"),
        copy(Names::new(), "a\r".repeat(100_000) + "b\n"),
        copy(Names::new(), b"\xff\xfea\0\n\0\0\xd8\n\0"),
        copy(Names::new(), b"\xff\xfea\0\n\0b"),
        copy(Names::new(), b"\xff\xfe\0\0a\0\0\0"),
        copy(Names::new(), b"PK\x03\x04"),
    ];
    insta::assert_snapshot!(outcomes.map(|outcome| outcome.unwrap_err().printed).concat());
}

#[test]
fn a_missing_file_is_named() {
    let message = "cannot read DIR/r.facts: there is no such file, nor a `.tsv` or `.csv` one\n\
                   !   = help: `-F DIR` names the folder of the input files";
    assert_eq!(Folder::new().batch(Names::new(), &[]), fault(message));
}

#[test]
fn numbers_of_every_length_are_read_alike_by_one_thread_and_two() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut number = || random.i64(..) >> random.u32(..64);
    let rows: Vec<(i64, i64)> = (0..40_000).map(|_| (number(), number())).collect();
    let text = |rows: &mut dyn Iterator<Item = &(i64, i64)>| {
        let mut text = String::new();
        rows.for_each(|(x, y)| writeln!(text, "{x}\t{y}").unwrap());
        text
    };
    let (facts, sorted) =
        (text(&mut rows.iter()), text(&mut BTreeSet::from_iter(&rows).into_iter()));
    assert!(facts.len() > 1 << 19, "the file is too small for a second thread");
    let numberings = ["-j1", "-j2"].map(|threads| {
        let (folder, mut base) = (Folder::new().with("r.facts", &facts), Pairs::new());
        assert_eq!(folder.run(&mut base, Mode::Batch, &[threads]), success(""));
        assert!(folder.read("r.csv") == sorted);

        let faulty = format!("{facts}1\n{}", "2\n".repeat(200_000));
        let outcome = folder.with("r.facts", faulty).batch(Pairs::new(), &[threads]);
        assert_eq!(outcome, fault("DIR/r.facts:40001: expected 2 columns, found 1 in `1`"));

        let words = Base::engine(&mut base).frames().words(0);
        rows.iter().map(|&(x, _)| words.find(x as u64)).collect::<Vec<_>>()
    });
    assert!(numberings[0] == numberings[1]);
}

#[test]
fn symbols_are_numbered_alike_by_one_thread_and_two() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut name = || format!("place {}", random.u32(..30_000));
    let rows: Vec<_> = (0..40_000i64).map(|row| (name(), row % 9, name())).collect();
    let line = |(from, km, to): &(String, i64, String)| format!("{from}\t{km}\t{to}\n");
    let facts: String = rows.iter().map(line).collect();
    let sorted: String = BTreeSet::from_iter(&rows).into_iter().map(line).collect();
    let numberings = ["-j1", "-j2"].map(|threads| {
        let (folder, mut base) = (Folder::new().with("r.facts", &facts), Roads::new());
        assert_eq!(folder.run(&mut base, Mode::Batch, &[threads]), success(""));
        assert!(folder.read("r.csv") == sorted);
        let symbols = Base::engine(&mut base).frames().symbols(0);
        rows.iter().map(|(from, ..)| symbols.find(from)).collect::<Vec<_>>()
    });
    assert!(numberings[0] == numberings[1]);
}

/// Three files of several chunks each, which share their domains, and an empty one.
fn trips() -> (Folder, [String; 3]) {
    let mut random = fastrand::Rng::with_seed(2);
    let mut road = |km| format!("town {}\t{km}\ttown {}\n", random.u32(..9000), random.u32(..9000));
    let roads: String = (0..20_000).map(&mut road).collect();
    let tolls: String = (0..40_000).rev().map(|km| format!("{km}\t{}\n", km % 7)).collect();
    let towns: String = (0..30_000).map(|town| format!("town {}\n", 2 * town)).collect();
    let folder = Folder::new().with("road.facts", &roads).with("empty.facts", "");
    (folder.with("toll.facts", &tolls).with("town.facts", &towns), [roads, tolls, towns])
}

#[test]
fn files_that_share_domains_are_numbered_alike_on_any_number_of_threads() {
    let (folder, [roads, _, towns]) = trips();
    let trip = |line: &str| {
        let [from, km, to] = line.split('\t').collect::<Vec<_>>()[..] else { unreachable!() };
        let is_listed = |town: &str| town.ends_with(['0', '2', '4', '6', '8']);
        let cents = km.parse::<u32>().unwrap() % 7;
        (is_listed(from) && is_listed(to)).then(|| format!("{from}\t{cents}\t{to}"))
    };
    let wanted = BTreeSet::from_iter(roads.lines().filter_map(trip));
    let numberings = ["-j1", "-j2", "-j5"].map(|threads| {
        let mut base = Trips::new();
        assert_eq!(folder.run(&mut base, Mode::Batch, &[threads]), success(""));
        assert!(folder.read("trip.csv").lines().eq(&wanted));
        let frames = Base::engine(&mut base).frames();
        let towns = towns.lines().map(|town| frames.symbols(0).find(town));
        towns.chain((0..40_000).map(|km| frames.words(0).find(km))).collect::<Vec<_>>()
    });
    assert!(numberings.iter().all(|numbering| *numbering == numberings[0]));
}

#[test]
fn of_several_files_the_first_fault_is_told_after_the_warnings_before_it() {
    let (folder, [roads, tolls, towns]) = trips();
    let folder = folder
        .with("road.facts", format!("{roads}a\t1\tb\tspare\n"))
        .with("toll.facts", format!("{tolls}7\n{tolls}8\n"))
        .with("town.facts", [b"\xff\n", towns.as_bytes()].concat());
    let told = |threads| {
        let Outcome { status, printed } = folder.batch(Trips::new(), &[threads]);
        let [warning, error] = printed.lines().collect::<Vec<_>>()[..] else { panic!("{printed}") };
        assert!(warning.starts_with("! warning: DIR/road.facts:20001: this row has more fields"));
        let wanted = "! error: DIR/toll.facts:40001: expected 2 columns, found 1 in `7`";
        assert_eq!((status, error), (1, wanted));
    };
    ["-j1", "-j2"].into_iter().for_each(told);
    std::fs::remove_file(folder.0.path().join("town.facts")).unwrap();
    told("-j2");
}
