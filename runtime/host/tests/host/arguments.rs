//! The command line.

use crate::{Folder, fault, success};

allog::rules! {
    struct Tiny;
    #[printsize]
    relation seen(i32);
    seen(1);
}

allog::rules! {
    struct Chain;
    #[eager] #[printsize]
    relation step(i32);
    step(0);
    step(n), n < 2000, let m = n + 1 -> step(m);
}

#[test]
fn a_profile_follows_the_results_and_counts_each_rule() {
    let outcome = Folder::new().batch(Chain::new(), &["--profile"]);
    let lines: Vec<&str> = outcome.printed.lines().collect();
    assert_eq!((outcome.status, lines[0]), (0, "step\t2001"));
    let rule: Vec<&str> = lines[2].split_whitespace().collect();
    assert_eq!([rule[0], rule[2], rule[3]], ["!", "2,000", "2,000"], "{lines:?}");
    assert_eq!(rule[4], "2,001", "{lines:?}");
    assert!(lines[2].contains("step(m)"), "{lines:?}");
    let size: Vec<&str> = lines[lines.len() - 1].split_whitespace().collect();
    assert_eq!(size[3..], ["2,001", "step"], "{lines:?}");
}

#[test]
fn values_may_be_attached_to_their_options() {
    let spellings: [&[&str]; 8] = [
        &["-j", "2"],
        &["-j2"],
        &["-j=2"],
        &["-jauto"],
        &["--jobs=auto"],
        &["-FDIR", "--fact-dir", "DIR", "--output-dir=DIR"],
        &["--format", "text", "--max-facts=10"],
        &["--timeout", "1e300"],
    ];
    for words in spellings {
        assert_eq!(Folder::new().batch(Tiny::new(), words), success("seen\t1\n"), "{words:?}");
    }
}

#[test]
fn wrong_usage_has_status_two() {
    let mistakes: [&[&str]; 12] = [
        &["--frob"],
        &["file.dl"],
        &["é"],
        &[""],
        &["-F"],
        &["-j", "many"],
        &["--max-facts", "-1"],
        &["--timeout", "0"],
        &["--timeout", "NaN"],
        &["--format", "xml"],
        &["--format", "json"],
        &["-e", "cost"],
    ];
    let messages = mistakes.map(|words| {
        let outcome = Folder::new().batch(Tiny::new(), words);
        assert_eq!(outcome.status, 2, "{words:?}");
        outcome.printed
    });
    insta::assert_snapshot!(messages.concat());
}

#[test]
fn help_fits_the_kind_of_executable() {
    let batch = Folder::new().batch(Tiny::new(), &["--help"]);
    let live = Folder::new().live(Tiny::new(), &["-h"]);
    assert_eq!((batch.status, live.status), (0, 0));
    insta::assert_snapshot!(format!("{}\n{}", batch.printed, live.printed));
}

#[test]
fn scripts_run_in_the_order_given() {
    let folder = Folder::new().with("a", "query seen(2); retract seen(2);");
    let words =
        ["-e", "assert seen(2)", "--script", "DIR/a", "-e", "query seen(2); query seen(1) // end"];
    assert_eq!(folder.live(Tiny::new(), &words), success("yes\nnone\nyes\n"));
}

#[test]
fn a_missing_script_stops_the_run_before_any_command() {
    let folder = Folder::new();
    let cause = std::fs::File::open(folder.0.path().join("gone")).unwrap_err();
    let outcome = folder.live(Tiny::new(), &["-e", "query seen(1)", "--script", "DIR/gone"]);
    assert_eq!(outcome, fault(&format!("cannot read DIR/gone: {cause}")));
}
