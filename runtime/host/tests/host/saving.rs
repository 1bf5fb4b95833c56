//! Saved bases, from Rust and as commands.

use std::fs;
use std::path::{Path, PathBuf};

use allog::__private::save::{encode_base, load_file};
use allog::{Base, Budget, Codecs, Record, SaveError};

use crate::{Folder, success};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Role {
    Reader,
    Owner,
}

allog::rules! {
    struct Old;
    relation edge(from: Symbol, to: Symbol);
    relation path(Symbol, Symbol);
    relation kinds(i8, u64, f64, bool, char, i128, Record, String);
    relation role(Symbol, Role);
    relation flag();
    relation safe(Symbol);
    path(x, y) <- edge(x, y);
    edge("a", "b");
    edge("b", "c");
    role("root", Role::Owner);
    safe(_) -> ~flag();
}

allog::rules! {
    /// Other rules and facts, another order, a renamed column, one relation more and one less.
    struct New;
    relation added(i32);
    relation reach(Symbol, Symbol);
    relation edge(source: Symbol, to: Symbol);
    reach(x, y) :- edge(x, y);
    reach(x, z) :- reach(x, y), edge(y, z);
    edge("a", "b");
    edge("d", "e");
    added(1);
}

allog::rules! {
    struct Retyped;
    relation edge(from: Symbol, to: i64);
}

allog::rules! {
    struct Swapped;
    relation edge(to: Symbol, from: Symbol);
}

allog::rules! {
    struct Sealed;
    #[derived]
    relation edge(from: Symbol, to: Symbol);
}

allog::rules! {
    struct Narrowed;
    relation edge(from: Symbol);
}

allog::rules! {
    /// Each way in which a relation holds other facts than were asserted.
    struct Keeping;
    #[min]
    relation least(Symbol, u8);
    #[equivalence]
    relation same(Symbol, Symbol);
    #[inverse(linked)]
    relation link(Symbol, Symbol);
    link(x, y) -> same(x, y);
    least("stated", 5);
}

fn codecs() -> Codecs {
    let read = |bytes: &[u8]| {
        [Role::Reader, Role::Owner].into_iter().find(|it| [it.clone() as u8] == bytes)
    };
    Codecs::new().with("Role", |role: &Role| vec![role.clone() as u8], read)
}

fn file(folder: &Folder) -> PathBuf {
    folder.0.path().join("base")
}

fn sorted<T: ToString>(pairs: impl Iterator<Item = (T, T)>) -> String {
    let mut pairs: Vec<_> = pairs.map(|(x, y)| x.to_string() + &y.to_string()).collect();
    pairs.sort();
    pairs.join(" ")
}

fn edges(base: &mut Old) -> String {
    sorted(base.edge().scan().unwrap())
}

fn record() -> Record {
    "[1, 2u, 1.5, \"a\\n\", nil, $Leaf()]".parse().unwrap()
}

/// A base with something of every kind.
fn full() -> Old {
    let mut base = Old::new();
    base.edge().assert("c", "é\t\0").unwrap();
    base.edge().retract("a", "b").unwrap();
    base.path().assert("x", "y").unwrap();
    base.kinds()
        .assert(-128, u64::MAX, 0.1, true, '\n', i128::MIN, record(), String::new())
        .unwrap();
    base.kinds()
        .assert(0, 0, f64::NEG_INFINITY, false, '𝄞', 1, Record::NIL, "s".to_owned())
        .unwrap();
    base.role().assert("ann", Role::Reader).unwrap();
    base.flag().assert().unwrap();
    base.safe().not().assert("b").unwrap();
    base
}

fn assert_is_full(base: &mut Old) {
    assert_eq!(edges(base), "bc cé\t\0");
    assert_eq!(sorted(base.path().scan().unwrap()), "bc cé\t\0 xy");
    let mut kinds: Vec<_> = base.kinds().scan().unwrap().collect();
    kinds.sort_by_key(|row| row.0);
    let first = (-128, u64::MAX, 0.1, true, '\n', i128::MIN, record(), String::new());
    assert_eq!(kinds, [first, (0, 0, f64::NEG_INFINITY, false, '𝄞', 1, Record::NIL, "s".into())]);
    assert!(
        base.role().holds("ann", Role::Reader).unwrap()
            && base.role().holds("root", Role::Owner).unwrap()
    );
    assert!(base.flag().holds().unwrap() && base.safe().not().holds("b").unwrap());
}

#[test]
fn a_base_comes_back_whether_it_is_loaded_into_a_new_one_or_a_used_one() {
    let folder = Folder::new();
    full().save_with(file(&folder), &codecs()).unwrap();
    assert_eq!(folder.names(), ["base"]);
    let (mut collecting, mut used) = (Old::new(), Old::new());
    collecting.edge().extend([("q", "r")]).unwrap();
    used.edge().assert("q", "r").unwrap();
    used.edge().retract("b", "c").unwrap();
    used.safe().assert("b").unwrap();
    assert!(used.path().holds("q", "r").unwrap());
    for mut base in [Old::new(), collecting, used] {
        base.load_with(file(&folder), &codecs()).unwrap();
        assert_is_full(&mut base);
        // What was derived has not become a fact.
        base.edge().retract("b", "c").unwrap();
        assert!(!base.path().holds("b", "c").unwrap());
    }
}

#[test]
fn what_a_relation_does_not_keep_is_saved_in_every_phase() {
    let folder = Folder::new();
    for phase in ["collecting", "evaluated", "live"] {
        let (mut base, mut loaded) = (Keeping::new(), Keeping::new());
        base.least().extend([("a", 1), ("a", 2), ("stated", 4)]).unwrap();
        base.same().extend([("a", "b")]).unwrap();
        base.link().extend([("b", "c")]).unwrap();
        if phase != "collecting" {
            assert!(base.same().holds("c", "a").unwrap());
        }
        if phase == "live" {
            base.link().assert("b", "c").unwrap();
        }
        base.save(file(&folder)).unwrap();
        loaded.load(file(&folder)).unwrap();
        assert_eq!(loaded.same().scan().unwrap().count(), 9, "{phase}");
        loaded.least().retract("a", 1).unwrap();
        loaded.least().retract("stated", 4).unwrap();
        loaded.link().retract("b", "c").unwrap();
        let least = loaded.least().scan().unwrap().map(|(x, n)| (x.to_owned(), n.to_string()));
        assert_eq!(sorted(least), "a2 stated5", "{phase}");
        assert_eq!(sorted(loaded.same().scan().unwrap()), "aa ab ba bb", "{phase}");
    }
}

/// Such a file is never written again: it stands for those that users have.
#[test]
fn a_file_of_version_1_loads() {
    let mut base = Old::new();
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/host/saved/version-1.base");
    base.load_with(path, &codecs()).unwrap();
    assert_is_full(&mut base);
}

fn edges_alone(folder: &Folder) {
    let mut old = Old::new();
    old.edge().assert("c", "d").unwrap();
    old.edge().retract("a", "b").unwrap();
    old.save(file(folder)).unwrap();
}

#[test]
fn a_file_survives_a_change_of_rules() {
    let (folder, mut new) = (Folder::new(), New::new());
    edges_alone(&folder);
    new.load(file(&folder)).unwrap();
    assert_eq!(sorted(new.reach().scan().unwrap()), "bc bd be cd ce de");
    assert!(new.added().holds(1).unwrap());
}

#[test]
fn what_no_longer_fits_is_named_and_nothing_changes() {
    let (folder, mut new) = (Folder::new(), New::new());
    let path = file(&folder);
    edges_alone(&folder);
    let mut errors =
        vec![Retyped::new().load(&path), Swapped::new().load(&path), Narrowed::new().load(&path)];
    errors.push(Sealed::new().load(&path));
    errors.push(full().save(&path));
    full().save_with(&path, &codecs()).unwrap();
    errors.extend([new.load(&path), Old::new().load(&path)]);
    for (name, read) in [("Rank", Some(Role::Owner)), ("Role", None)] {
        let other = Codecs::new().with(name, |_| Vec::new(), move |_| read.clone());
        errors.push(Old::new().load_with(&path, &other));
    }
    assert_eq!(sorted(new.edge().scan().unwrap()), "ab de");
    let errors: Vec<_> = errors.into_iter().map(|it| it.unwrap_err().to_string()).collect();
    insta::assert_snapshot!(errors.join("\n"));
}

#[test]
fn a_load_that_exceeds_the_budget_is_undone() {
    let (folder, mut base) = (Folder::new(), Old::new());
    full().save_with(file(&folder), &codecs()).unwrap();
    assert_eq!(edges(&mut base), "ab bc");
    base.set_budget(Budget::new().facts(2));
    assert!(matches!(base.load_with(file(&folder), &codecs()), Err(SaveError::Rules(_))));
    assert_eq!(edges(&mut base), "ab bc");
}

#[test]
fn a_load_is_undone_with_its_transaction() {
    let (folder, mut base) = (Folder::new(), Old::new());
    edges_alone(&folder);
    let tried = base.what_if(|base| base.load(file(&folder)).map(|()| edges(base)));
    assert_eq!((tried.unwrap(), edges(&mut base)), ("bc cd".into(), "ab bc".into()));
}

#[test]
fn neither_an_assumption_nor_a_lemma_becomes_a_fact() {
    let (folder, mut base) = (Folder::new(), Old::new());
    base.flag().assert().unwrap();
    base.safe().assume("refuted").unwrap();
    base.edge().assume("x", "y").unwrap();
    base.edge().assert("y", "z").unwrap();
    base.edge().retract("a", "b").unwrap();
    base.save(file(&folder)).unwrap();
    assert!(matches!(base.load(file(&folder)), Err(SaveError::Assuming)));
    assert!(base.safe().not().holds("refuted").unwrap());
    assert_eq!((edges(&mut base), base.assumptions().len()), ("bc xy yz".into(), 1));

    let mut loaded = Old::new();
    loaded.load(file(&folder)).unwrap();
    assert_eq!(edges(&mut loaded), "ab bc");
    assert!(!loaded.safe().not().holds("refuted").unwrap());
}

#[test]
fn every_damage_is_refused() {
    let (codecs, mut base) = (codecs(), Old::new());
    let whole = encode_base(Base::engine(&mut full()), &codecs).unwrap();
    let mut load = |bytes: &[u8]| load_file(Base::engine(&mut base), bytes, &codecs);
    for at in 0..whole.len() {
        assert!(matches!(load(&whole[..at]), Err(SaveError::Damaged)), "cut at {at}");
        for bit in [1, 0x80] {
            let mut altered = whole.clone();
            altered[at] ^= bit;
            assert!(matches!(load(&altered), Err(SaveError::Damaged | SaveError::NotSavedBase)));
        }
    }
    assert!(matches!(load(&[&whole[..], &[0]].concat()), Err(SaveError::Damaged)));

    // With the checksum made good, a huge count may stand anywhere, and must not be believed.
    let body = &whole[20..whole.len() - 4];
    for at in 0..body.len() {
        let altered = [&body[..at], &[0xff; 8], &[0x3f], &body[at + 1..]].concat();
        assert!(load(&allog::__private::save::seal(&altered)).is_err(), "count at {at}");
    }
    assert_eq!(edges(&mut base), "ab bc");

    let endless = [&whole[..12], &[0xff; 8], &whole[20..]].concat();
    let folder = Folder::new().with("base", endless);
    assert!(matches!(base.load(file(&folder)), Err(SaveError::Damaged)));
}

#[test]
fn a_later_version_is_told_from_damage() {
    let empty_version_2 = b"\x89allog\r\n\x02\0\0\0\0\0\0\0\0\0\0\0\x92\x8a\x33\x32";
    let folder = Folder::new().with("base", empty_version_2);
    assert!(matches!(Old::new().load(file(&folder)), Err(SaveError::Version(2))));
}

#[test]
fn the_commands_save_and_load() {
    let folder = Folder::new().with("text", "edge\n");
    let first = ["-e", r#"assert edge("c", "d"); retract edge("a", "b"); save r"DIR/base""#];
    assert_eq!(folder.live(Old::new(), &first), success(""));
    let script = r#"assert edge("e", "f"); load r"DIR/base"; scan reach("b", y);
        load r"DIR/text"; load base; save "a" "b"; save r"DIR/no/folder";"#;
    let json = ["--format", "json", "-e", r#"save r"DIR/new"; load r"DIR/new""#];
    let printed =
        folder.live(New::new(), &["-e", script]).printed + &folder.live(New::new(), &json).printed;
    // The source lines hold the folder's name, whose length varies.
    let lines: Vec<_> =
        printed.lines().filter(|it| !it.contains(" |") && !it.contains("-->")).collect();
    insta::assert_snapshot!(lines.join("\n"));
    assert!(fs::exists(folder.0.path().join("new")).unwrap());
}

/// Saves that are stopped from outside. The other process is this test binary.
#[cfg(unix)]
mod interrupted {
    use std::io::{BufRead, BufReader};
    use std::process::{Command, Stdio};
    use std::time::Duration;

    use super::*;

    const SIZES: [usize; 2] = [100, 140];

    /// Long symbols, so that the time goes into writing.
    fn of_size(size: usize) -> Narrowed {
        let mut base = Narrowed::new();
        base.edge().extend((0..size).map(|number| format!("{number:1000}"))).unwrap();
        base
    }

    fn size_of(path: &Path) -> usize {
        let mut base = Narrowed::new();
        base.load(path).unwrap();
        base.edge().scan().unwrap().count()
    }

    /// Runs `test` in another process, whose files may have so many blocks.
    fn saver(test: &str, limit: &str, folder: &Folder) -> Command {
        let mut command = Command::new("sh");
        command.args(["-c", "trap '' XFSZ; ulimit -f \"$0\"; exec \"$@\"", limit]);
        command.arg(std::env::current_exe().unwrap()).args([test, "--nocapture"]);
        command.env("ALLOG_TEST_SAVES", file(folder)).stdout(Stdio::null()).stderr(Stdio::piped());
        command
    }

    /// In that process, saves two bases in turn until a save fails.
    fn save_if_asked() {
        let Some(path) = std::env::var_os("ALLOG_TEST_SAVES") else { return };
        let files = SIZES
            .map(|size| encode_base(Base::engine(&mut of_size(size)), &Codecs::new()).unwrap());
        let outcome = of_size(SIZES[1]).save(&path).and_then(|()| {
            eprintln!("saving");
            (0..10_000)
                .try_for_each(|turn| allog::__private::save::write(path.as_ref(), &files[turn % 2]))
        });
        eprintln!("{outcome:?}");
        std::process::exit(1);
    }

    #[test]
    fn a_killed_save_leaves_the_old_file_or_the_new() {
        save_if_asked();
        let (folder, mut random) = (Folder::new(), fastrand::Rng::with_seed(8));
        for _ in 0..20 {
            let mut child = saver("a_killed_save", "unlimited", &folder).spawn().unwrap();
            let said = BufReader::new(child.stderr.take().unwrap()).lines().next();
            std::thread::sleep(Duration::from_micros(random.u64(..5000)));
            child.kill().and_then(|()| child.wait()).unwrap();
            assert_eq!(said.unwrap().unwrap(), "saving");
            assert!(SIZES.contains(&size_of(&file(&folder))));
        }
    }

    /// A limit on the size of files makes a write fail halfway, as a full disk does.
    #[test]
    fn a_full_disk_leaves_the_old_file() {
        save_if_asked();
        let folder = Folder::new();
        of_size(SIZES[0]).save(file(&folder)).unwrap();
        for blocks in ["0", "1", "100"] {
            let said = saver("a_full_disk", blocks, &folder).output().unwrap().stderr;
            assert!(said.starts_with(b"Err(Io("), "{}", said.escape_ascii());
            assert_eq!((size_of(&file(&folder)), folder.names()), (SIZES[0], vec!["base".into()]));
        }
    }
}
