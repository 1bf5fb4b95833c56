//! Delimited files as people save them, and the options for reading them.

use allog::__private::Io;

use crate::Folder;
use crate::options::{Names, Pairs, People, Prices, io, read, shown};
use crate::reading::utf16;

const PLAIN: Io = Io::PLAIN;
const PEOPLE: &str = "[[\"Ann\", 30, \"Zürich\"],\n[\"Bo\", 4, \"St Ives\"]]\n";

#[test]
fn a_table_gives_the_same_facts_however_it_is_saved() {
    let forms = [
        "Ann,30,Zürich\nBo,4,St Ives\n",
        "Ann,30,Zürich\nBo,4,St Ives",
        "\"Ann\",\"30\",\"Zürich\"\n\"Bo\",4,\"St Ives\"\n",
        "Ann, 30 ,Zürich\nBo,\u{a0}4,St Ives\n",
        "\nAnn,30,Zürich\n\n  \n,,\nBo,4,St Ives\n\n",
        "Ann,30,Zürich,,\nBo,4,St Ives,,\n",
        "sep=,\nAnn,30,Zürich\nBo,4,St Ives\n",
    ];
    let headers = ["", "name,age,home_town\n", "NAME, Age ,Home Town\n", "\"name\",age,homeTown\n"];
    let places = [("r.csv", ","), ("r.csv", ";"), ("r.tsv", "\t"), ("r.tsv", ";")];
    for (form, header) in forms.iter().flat_map(|form| headers.map(|header| (form, header))) {
        let (announced, form) = form.split_at(if form.starts_with("sep") { 6 } else { 0 });
        for (name, delimiter) in places {
            let text = format!("{announced}{header}{form}").replace(',', delimiter);
            let line = 1 + announced.lines().count();
            let note = format!("! note: DIR/{name}:{line}: the header is skipped\n");
            let wanted = if header.is_empty() { PEOPLE.into() } else { note + PEOPLE };
            let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
            let little = utf16(&marked, u16::to_le_bytes);
            for bytes in
                [little, marked.into(), text.replace('\n', "\r").into(), text.clone().into()]
            {
                assert_eq!(read::<People>(name, &bytes, PLAIN), wanted, "{text:?} as {bytes:?}");
            }
        }
    }
}

#[test]
fn quoted_fields_hold_delimiters_quotes_and_line_breaks() {
    // A line break inside quotes is data, whatever ends the file's own lines.
    let breaks = [("\n", "\\n"), ("\r\n", "\\u000d\\n"), ("\r", "\\u000d")];
    for (end, (inner, spelt)) in breaks.iter().flat_map(|end| breaks.map(|inner| (end.0, inner))) {
        let text =
            format!("\"a,b;c\",\"say \"\"hi\"\"\"{end}\"one{inner}{inner}two\",5\" disk{end}");
        let wanted = format!(
            "[[\"a,b;c\", \"say \\\"hi\\\"\"],\n[\"one{spelt}{spelt}two\", \"5\\\" disk\"]]\n"
        );
        assert_eq!(read::<Pairs>("r.csv", &text, PLAIN), wanted, "{text:?}");
        assert_eq!(read::<Pairs>("r.facts", &text, io!(rfc4180 = true)), wanted, "{text:?}");
    }
}

#[test]
fn what_souffle_would_read_is_read_its_way() {
    let (names, quotes) = ("left\tright\n", "\"a\",\"b\"\n");
    assert_eq!(read::<Pairs>("r.facts", names, PLAIN), "[[\"left\", \"right\"]]\n");
    assert_eq!(read::<Pairs>("x.csv", names, io!(filename = "x.csv")), "[[\"left\", \"right\"]]\n");
    let named = io!(filename = "x.csv", delimiter = ",");
    assert_eq!(read::<Pairs>("x.csv", quotes, named), "[[\"\\\"a\\\"\", \"\\\"b\\\"\"]]\n");
    // With tabs for a delimiter, Soufflé would refuse this one.
    assert_eq!(read::<Pairs>("x.csv", quotes, io!(filename = "x.csv")), "[[\"a\", \"b\"]]\n");
    let folder = Folder::new().with("r.facts", "a\n").with("r.csv", "b\n").with("r.tsv", "c\n");
    assert_eq!(folder.facts::<Names>(PLAIN), "[[\"a\"]]\n");
}

#[test]
fn options_settle_how_a_file_is_read() {
    let cases: [(&str, &[u8], Io); 10] = [
        ("r.facts", "Ann|30|Zürich\nBo|4|St Ives\n".as_bytes(), io!(delimiter = "|")),
        (
            "r.facts",
            "x\nAnn::30::Zürich\nBo::4::St Ives".as_bytes(),
            io!(delimiter = "::", headers = true),
        ),
        ("r.facts", "x\rAnn\t30\tZürich\rBo\t4\tSt Ives".as_bytes(), io!(headers = true)),
        (
            "r.facts",
            "Zürich\t\tAnn\t30\t?\nSt Ives\t\tBo\t4\n".as_bytes(),
            io!(columns = &[2, 3, 0]),
        ),
        (
            "r.facts",
            "\"a\nb\"\nAnn,30,Zürich\nBo,4,St Ives".as_bytes(),
            io!(rfc4180 = true, headers = true),
        ),
        (
            "r.csv",
            "Staff\n\nwho,years,where\nAnn,30,Zürich\nBo,4,St Ives".as_bytes(),
            io!(skip = 2, headers = true),
        ),
        ("r.csv", "Ann, 30, Zürich\nBo, 4, St Ives\n".as_bytes(), io!(delimiter = ", ")),
        ("r.csv", b"Ann,30,Z\xfcrich\nBo,4,St Ives\n", io!(encoding = "windows-1252")),
        ("r.facts", b"Ann\t30\tZ\x9frich\nBo\t4\tSt Ives\n", io!(encoding = "macintosh")),
        ("staff.facts", "Ann\t30\tZürich\nBo\t4\tSt Ives\n".as_bytes(), io!(name = "staff")),
    ];
    for (name, bytes, options) in cases {
        assert_eq!(read::<People>(name, bytes, options), PEOPLE, "{}", bytes.escape_ascii());
    }
}

#[test]
fn a_long_file_in_a_code_page_is_cut_between_characters() {
    let text: Vec<u8> = [&b"a"[..], &b"\x93\xfa".repeat(70_000)].concat();
    let wanted = format!("[[\"a{}\"]]\n", "日".repeat(70_000));
    assert!(read::<Names>("r.facts", text, io!(encoding = "shift_jis")) == wanted);
}

#[test]
fn options_name_the_marks_in_numbers() {
    let cases = [
        ("a;-1234,5;1234567", io!(decimal = ",")),
        ("a;-1.234,5;1.234.567", io!(thousands = ".")),
        ("a;-1\u{202f}234,5;1 234 567", io!(decimal = ",", thousands = " ")),
        ("a;-1’234.5;1'234'567", io!(thousands = "'")),
        ("a,\"-1,234.5\",\"12,34,567\"", io!(thousands = ",")),
    ];
    for (text, options) in cases {
        assert_eq!(
            read::<Prices>("r.csv", text, options),
            "[[\"a\", -1234.5, 1234567]]\n",
            "{text}"
        );
    }
}

#[test]
fn an_ambiguous_file_stops_the_run_with_the_option_that_settles_it() {
    let both = Folder::new().with("r.csv", "").with("r.tsv", "").facts::<Names>(PLAIN);
    let cases = [
        both + "\n",
        read::<People>("r.csv", b"Bo,4,Ely\nAnn,30,Z\xfcrich\n", PLAIN) + "\n",
        read::<Names>("r.csv", "a", io!(encoding = "klingon")) + "\n",
        shown::<People>("r.csv", "Staff\n\nname,age,home town\nAnn,30,Ely\n", PLAIN),
        shown::<People>("r.csv", "Staff\nAnn,30,Ely\n", PLAIN),
        shown::<Pairs>("r.csv", "Couples,\nleft,right\na,b\n", PLAIN),
        shown::<Names>("r.csv", "Guests\nname\nAnn\n", PLAIN),
        shown::<People>("r.csv", "who,years,where\nAnn,30,Ely\n", PLAIN),
        shown::<People>("r.csv", "Ann, 30, Ely\n", PLAIN),
        shown::<Pairs>("r.csv", "\"a\", \"b, c\"\n", PLAIN),
        shown::<People>("r.csv", "Staff 2024,,\nAnn,30,Ely\n", PLAIN),
        shown::<People>("r.csv", "name,age\nAnn,30\n", PLAIN),
        shown::<Pairs>("r.csv", "a;1,5\nb;2,5\n", PLAIN),
        shown::<Prices>("r.csv", "a;1,5;2\n", PLAIN),
        shown::<Prices>("r.csv", "a,1,5,2\n", PLAIN),
        shown::<Prices>("r.csv", "a;1.5;1.200\n", PLAIN),
        shown::<Prices>("r.csv", "a;1.5;2\n", io!(decimal = ",")),
        shown::<Prices>("r.csv", "a;1,5;2\n", io!(thousands = ",")),
        shown::<Pairs>("r.csv", "a,b\n\"c,d\ne,f\n", PLAIN),
        shown::<Pairs>("r.csv", "a,b\n\"c\" d,e\n", PLAIN),
        shown::<Pairs>("r.csv", "a,b\n\"c\nd\",e\nf\n", PLAIN),
        shown::<People>("r.facts", "x\nAnn\t30\tEly\nBo\n", io!(headers = true)),
    ];
    assert!(cases.iter().all(|case| case.contains("! error: ")));
    insta::assert_snapshot!(cases.concat());
}

#[test]
fn nothing_is_skipped_or_guessed_in_silence() {
    insta::assert_snapshot!(
        [
            shown::<Pairs>("r.csv", "id,Right,Left\n1,b,a\n", PLAIN),
            shown::<Names>("r.csv", "name;age\nAnn;30\n", PLAIN),
            shown::<Pairs>("r.csv", "left,other\na,b\n", PLAIN),
            shown::<Pairs>("r.csv", "left,right\na,b\nleft,right\n", PLAIN),
            shown::<Pairs>("r.csv", "a,b\n,\n", PLAIN),
            shown::<Prices>("r.csv", "a;0.125;1\nb;−1.25;1\nc;1.200;1\n", PLAIN),
            shown::<Pairs>("r.csv", "left, right\na, \"b, c\"\n", PLAIN),
            shown::<Pairs>("r.csv", "\"'=1\",b\n", PLAIN),
            shown::<Pairs>("r.csv", "\"a\"\tb\n", PLAIN),
            shown::<Names>("r.csv", "\"a,b\"\n", PLAIN),
            shown::<Names>("r.csv", "a,b\n", PLAIN),
            shown::<Pairs>("r.facts", "a\tb\t\nc\td\te\nf\tg\th\n", PLAIN),
            shown::<Pairs>("r.facts", "[a,b],c\nd,e,f\n", io!(delimiter = ",")),
        ]
        .concat()
    );
}

#[test]
fn rows_that_look_unmeant_are_kept_with_a_warning() {
    let (commas, quotes) = (io!(delimiter = ","), io!(rfc4180 = true));
    let cases = [
        shown::<Prices>("r.csv", "a,0.33,1\nb,0.33,2\nGrand Total:,0.67,0\n", PLAIN),
        shown::<Prices>("r.csv", "a,1,1\nb,2,2\n,3,3\n", PLAIN),
        shown::<Prices>("r.facts", "a\t0.1\t1\nb\t0.2\t1\nTotal\t0.3\t0\n\n", PLAIN),
        shown::<Pairs>("r.facts", "a,1\nb,2\nSUM,3\n", quotes),
        shown::<People>("r.facts", "Ann, 30, Ely\nBo, 4, Rye\n", commas),
        shown::<Pairs>("r.facts", "\"a\", \"b\"\n\"c\", \"d\"\n", quotes),
        shown::<Pairs>("r.csv", "a, b\nc, d\n", commas),
        shown::<Pairs>("r.facts", "a,b\n\"c\\\"\"d\",e\n", quotes),
    ];
    assert!(cases.iter().all(|case| case.contains("! warning: ")), "{}", cases.concat());
    insta::assert_snapshot!(cases.concat());
}

#[test]
fn rows_that_only_resemble_those_get_no_warning() {
    let cases = [
        ("r.facts", "i\t1\nj\t2\nsum\t7\n", PLAIN),
        ("r.csv", "a,1\nb,2\nc,3\n", PLAIN),
        ("r.csv", "Total,1\nb,2\n", PLAIN),
        ("r.csv", "a,1\nb,2\nTotal,3\n", io!(spreadsheet = false)),
        ("r.facts", "a, b\nc,d\n", io!(delimiter = ",")),
        ("r.facts", "a, b\nc, d\n", io!(delimiter = ",", spreadsheet = false)),
        ("r.facts", "a\t b\nc\t d\n", PLAIN),
        ("r.facts", "a,\" b\"\nc,\" d\"\n", io!(rfc4180 = true)),
        ("r.facts", "a,\"\"\"b\\\"\"\"\"\"\n", io!(rfc4180 = true)),
    ];
    for (name, text, options) in cases {
        let printed = read::<Pairs>(name, text, options);
        assert!(printed.starts_with("[["), "{text:?}: {printed}");
    }
}
