//! `watch` and `unwatch`, as text and as JSON.

use crate::{Folder, success};

allog::rules! {
    struct Access;
    relation member(Symbol, Symbol);
    relation grant(Symbol, u8);
    #[root(all_suspended)]
    relation suspended(Symbol);
    #[derived]
    #[inverse(reader)]
    relation can_read(Symbol, u8);
    relation doubled(Symbol, u8);
    can_read(user, item) <- member(user, team), grant(team, item), !suspended(user);
    doubled(team, m) <- grant(team, n), let m = n.checked_mul(2).expect("too big");
    member(user, "banned") -> ~member(user, "staff");
    member("Ann", "staff");
    grant("staff", 9);
}

const SCRIPT: &str = r#"watch can_read("Ann", item);
watch can_read("Bob", // a comment
   10);
watch all_suspended((), who), n = count { member(who, _) };
assert grant("staff", 10), member("Bob", "staff");
query member("Bob", team);
assert suspended("Ann");
unwatch all_suspended( (),who ), n=count{member(who,_)};
retract suspended("Ann"), grant("staff", 9);
assume suspended("Bob");
pop;
watch reader(10, who);
watch reader(10, who);
assume member("Cy", "staff");
assert member("Cy", "banned");
watch doubled("staff", n);
assert grant("staff", 200);
watch can_read(user, 10);
unwatch member("Ann", _);
assert can_read("Eve", 10);
retract ~reader(10, "Ann");
unwatch;
watch scan can_read(user, 10);
assert suspended("Ann");
unwatch scan can_read(user, 10);
assert suspended("Bob");
"#;

fn transcript(format: &str) -> String {
    let folder = Folder::new().with("s", SCRIPT);
    let outcome = folder.live(Access::new(), &["--format", format, "--script", "DIR/s"]);
    assert_eq!(outcome.status, 1);
    outcome.printed
}

#[test]
fn as_text() {
    insta::assert_snapshot!(transcript("text"));
}

#[test]
fn as_json() {
    let printed = transcript("json");
    let lines = Vec::from_iter(printed.lines().filter(|line| line.starts_with('{')));
    assert_eq!(lines.len(), SCRIPT.matches(';').count());
    insta::assert_snapshot!(lines.join("\n"));
}

#[test]
fn a_watch_outlasts_the_frames_of_its_answers() {
    let churn = |n| format!(r#"assert member("Eve", "t{n}"); retract member("Eve", "t{n}");"#);
    let told = |n| ["+", "-"].map(|sign| format!("{sign} member(\"Eve\", t): t = \"t{n}\"\n"));
    let script = r#"watch member("Eve", t);"#.to_owned() + &String::from_iter((0..5000).map(churn));
    let expected = "none\n".to_owned() + &String::from_iter((0..5000).flat_map(told));
    assert_eq!(Folder::new().live(Access::new(), &["-e", &script]), success(&expected));
}
