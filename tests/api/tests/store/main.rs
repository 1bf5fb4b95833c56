//! Stores: bases whose commits are durable.

mod crashes;
mod damage;
mod disk;
mod evolution;
mod feeds;
mod serde_types;
mod updates;

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

allog::rules! {
    pub struct Club;
    relation member(name: Symbol, team: u32);
    relation closed();
    relation staffed(u32);
    member(_, team) -> staffed(team);
    member("founder", 0);
}

/// The asserted facts of a [`Club`], sorted.
type Facts = (Vec<(String, u32)>, bool);

fn facts(club: &mut Club) -> Facts {
    let members = club.member().scan().unwrap().map(|(name, team)| (name.to_owned(), team));
    let mut members = Vec::from_iter(members);
    members.sort();
    let mut teams = Vec::from_iter(members.iter().map(|member| member.1));
    teams.sort();
    teams.dedup();
    assert_eq!(club.staffed().scan().unwrap().len(), teams.len());
    (members, club.closed().holds().unwrap())
}

/// Each file of a folder, by name.
fn files(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let entries = fs::read_dir(folder).unwrap().map(Result::unwrap);
    let read = |entry: fs::DirEntry| {
        (entry.file_name().into_string().unwrap(), fs::read(entry.path()).unwrap())
    };
    entries.map(read).collect()
}
