//! Real folders that have been altered, or are in use.

use std::fs;
use std::path::Path;

use allog::{Base, StoreError};
use tempfile::{TempDir, tempdir};

use crate::{Club, Facts, facts, files};

/// The bytes of a seal, which follows the last commit of a closed store.
const SEAL: usize = 25;

/// A closed store of four commits, and its facts before and after each.
fn store() -> (TempDir, Vec<Facts>) {
    let folder = tempdir().unwrap();
    let mut club = Club::open(&folder).unwrap();
    let mut history = vec![facts(&mut club)];
    for name in ["Ann", "Bob", "Cy", "Dee"] {
        club.member().assert(name, 1).unwrap();
        history.push(facts(&mut club));
    }
    (folder, history)
}

/// Why a store does not open, which must leave it as it is.
#[track_caller]
fn refusal(folder: &Path) -> String {
    let before = files(folder);
    let error = Club::open(folder).unwrap_err();
    assert_eq!(files(folder), before);
    error.to_string().replace(folder.to_str().unwrap(), "DIR").replace('\\', "/")
}

#[test]
fn a_changed_byte_is_refused_wherever_it_would_lose_a_fact() {
    let (folder, history) = store();
    for (name, sound) in files(folder.path()) {
        let path = folder.path().join(&name);
        for at in 0..sound.len() {
            let mut bytes = sound.clone();
            bytes[at] ^= 0x80;
            fs::write(&path, bytes).unwrap();
            if name == "allog-journal" && at >= sound.len() - SEAL {
                assert_eq!(facts(&mut Club::open(&folder).unwrap()), history[4]);
            } else {
                let refusal = refusal(folder.path());
                let offset = refusal
                    .strip_prefix(&format!("the store's file DIR/{name} is damaged from byte "));
                assert!(offset.expect(&refusal).parse::<usize>().unwrap() <= at);
            }
        }
        fs::write(&path, sound).unwrap();
    }
}

#[test]
fn a_journal_that_is_cut_anywhere_gives_a_prefix_or_is_refused() {
    let ((folder, history), mut outcomes) = (store(), Vec::new());
    let path = folder.path().join("allog-journal");
    let sound = fs::read(&path).unwrap();
    for length in 0..=sound.len() {
        fs::write(&path, &sound[..length]).unwrap();
        outcomes.push(match Club::open(&folder) {
            Ok(mut club) => Some(facts(&mut club)),
            Err(StoreError::Damaged { .. }) => None,
            Err(error) => panic!("{error}"),
        });
    }
    outcomes.dedup();
    assert_eq!(outcomes, Vec::from_iter([None].into_iter().chain(history.into_iter().map(Some))));
}

#[test]
fn a_record_that_is_zeroed_repeated_missing_or_shifted_is_refused() {
    let (folder, _) = store();
    let path = folder.path().join("allog-journal");
    let sound = fs::read(&path).unwrap();
    // Bob's record has 34 bytes, the last five of which are his name and his team.
    let end = sound.windows(3).position(|it| it == b"Bob").unwrap() + 5;
    for filler in [
        &[0; 34][..],
        &sound[end - 68..end - 34],
        &[],
        &sound[end - 34..end - 1],
        &sound[end - 35..end],
    ] {
        fs::write(&path, [&sound[..end - 34], filler, &sound[end..]].concat()).unwrap();
        let wanted =
            format!("the store's file DIR/allog-journal is damaged from byte {}", end - 34);
        assert_eq!(refusal(folder.path()), wanted);
    }
}

#[test]
fn a_missing_file_is_named() {
    for name in ["allog-journal", "allog-store"] {
        let (folder, _) = store();
        fs::remove_file(folder.path().join(name)).unwrap();
        assert_eq!(refusal(folder.path()), format!("the store's file DIR/{name} is missing"));
    }
}

#[test]
fn a_later_version_is_told_from_damage() {
    let (folder, _) = store();
    fs::write(folder.path().join("allog-journal"), b"\x89alloj\r\n\x02\0\0\0\xe0\x2e\x47\x1c")
        .unwrap();
    let wanted = "DIR/allog-journal is in version 2 of the format, and needs a later allog";
    assert_eq!(refusal(folder.path()), wanted);
}

#[test]
fn a_second_writer_is_refused_until_the_first_is_dropped() {
    let folder = tempdir().unwrap();
    let mut first = Club::open(&folder).unwrap();
    first.member().assert("Ann", 1).unwrap();
    assert_eq!(refusal(folder.path()), "the store DIR is in use by another writer");

    let mut copy = first.clone();
    copy.member().assert("Bob", 1).unwrap();
    let wanted = facts(&mut first);
    drop(first);
    assert_eq!(facts(&mut Club::open(&folder).unwrap()), wanted, "a clone has no store");
}

#[test]
fn a_save_does_not_replace_a_file_of_a_store() {
    let folder = tempdir().unwrap();
    let mut club = Club::open(&folder).unwrap();
    for name in ["allog-store", "allog-journal", "allog-journal.new"] {
        let error = club.save(folder.path().join(name)).unwrap_err();
        assert_eq!(error.to_string(), "the file belongs to a store");
    }
    club.save(folder.path().join("backup")).unwrap();
    club.save(tempdir().unwrap().path().join("allog-journal")).unwrap();

    club.member().assert("Ann", 1).unwrap();
    let wanted = facts(&mut club);
    drop(club);
    assert_eq!(facts(&mut Club::open(&folder).unwrap()), wanted);
}

#[test]
fn a_folder_is_made_but_a_file_is_not_taken_for_one() {
    let folder = tempdir().unwrap();
    drop(Club::open(folder.path().join("a/b")).unwrap());
    let file = folder.path().join("a/b/allog-store");
    let error = Club::open(&file).unwrap_err().to_string();
    assert_eq!(error, format!("cannot use {}: not a directory", file.display()));
}

#[cfg(unix)]
#[test]
fn a_new_checkpoint_keeps_the_permissions() {
    use std::os::unix::fs::PermissionsExt;

    let (folder, _) = store();
    let path = folder.path().join("allog-journal");
    fs::set_permissions(&path, fs::Permissions::from_mode(0o600)).unwrap();
    Club::open(&folder).unwrap().member().extend(vec![("Eve", 1); 10_000]).unwrap();
    let metadata = path.metadata().unwrap();
    assert!(metadata.len() < 1000);
    assert_eq!(metadata.permissions().mode() & 0o777, 0o600);
}
