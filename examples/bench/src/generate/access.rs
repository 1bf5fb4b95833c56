//! Independent organisations: the base grows with the scale, a question's neighbourhood does not.

use std::collections::{BTreeSet, VecDeque};

use super::{Dice, Files, rows};

pub const CHECKS: usize = 100_000;
const UPDATES: usize = 10_000;

/// `updates.facts` names a table by its position here.
const TABLES: [&str; 5] = ["member", "subteam", "inside", "shared", "banned"];

const USERS: usize = 500;
const TEAMS: usize = 40;
const FOLDERS: usize = 500;
const FILES: usize = 4000;
const SIZE: usize = USERS + TEAMS + FOLDERS + FILES;

type Pair = [u32; 2];

struct Organisation<'a> {
    users: &'a [u32],
    files: &'a [u32],
    tables: [Vec<Pair>; 5],
}

/// Each of `nodes` but the first `width` has one of the earlier ones above it.
fn forest(nodes: &[u32], width: usize) -> Vec<Pair> {
    (width..nodes.len()).map(|n| [nodes[n], nodes[n / width]]).collect()
}

impl<'a> Organisation<'a> {
    fn new(dice: &mut Dice, ids: &'a [u32]) -> Self {
        let (users, rest) = ids.split_at(USERS);
        let (teams, items) = rest.split_at(TEAMS);
        let (folders, files) = items.split_at(FOLDERS);
        let mut tables = [
            dice.assign(users, teams, 2),
            forest(teams, 5),
            [forest(folders, 4), dice.assign(files, folders, 1)].concat(),
            dice.pairs(&items[..2000], teams, 400),
            dice.pairs(files, users, 200),
        ];
        // An engine that counts copies of a fact would keep it after one retraction.
        for table in &mut tables {
            let mut seen = BTreeSet::new();
            table.retain(|fact| seen.insert(*fact));
        }
        Self { users, files, tables }
    }

    fn any_check(&self, dice: &mut Dice) -> Pair {
        [dice.pick(self.files), dice.pick(self.users)]
    }

    /// A check whose answer may depend on the fact.
    fn check_near(&self, dice: &mut Dice, table: usize, [a, b]: Pair) -> Pair {
        let [member, _, _, shared, _] = &self.tables;
        let first_with = |facts: &[Pair], team| facts.iter().find(|f| f[1] == team).map(|f| f[0]);
        let [file, user] = self.any_check(dice);
        match TABLES[table] {
            "member" => [first_with(shared, b).unwrap_or(file), a],
            "subteam" => {
                [first_with(shared, b).unwrap_or(file), first_with(member, a).unwrap_or(user)]
            }
            "inside" => [a, user],
            "shared" => [a, first_with(member, b).unwrap_or(user)],
            _ => [a, b],
        }
    }
}

pub fn access(dice: &mut Dice) -> Files {
    let ids = dice.ids(dice.scaled(100) * SIZE);
    let all: Vec<_> = ids.chunks(SIZE).map(|own| Organisation::new(dice, own)).collect();
    let facts = |table: usize| all.iter().flat_map(move |it| it.tables[table].iter().copied());
    let mut files: Files = (0..TABLES.len()).map(|n| (TABLES[n], rows(facts(n)))).collect();
    files.push(("checks", rows((0..CHECKS).map(|_| all[dice.below(all.len())].any_check(dice)))));
    files.push(("updates", rows(updates(dice, &all))));
    files
}

/// Rows of a table's position, 1 to assert or 0 to retract, a fact and a check. The tables change
/// equally often, and what is retracted comes back a little later.
fn updates(dice: &mut Dice, all: &[Organisation]) -> Vec<[u32; 6]> {
    let (mut updates, mut missing) = (Vec::new(), VecDeque::<[u32; 6]>::new());
    while updates.len() < UPDATES {
        if dice.chance(0.6)
            && let Some([table, _, a, b, item, user]) = missing.pop_front()
        {
            updates.push([table, 1, a, b, item, user]);
            continue;
        }
        let (organisation, table) = (&all[dice.below(all.len())], dice.below(TABLES.len()));
        let [a, b] = dice.pick(&organisation.tables[table]);
        if missing.iter().all(|retraction| retraction[2..4] != [a, b]) {
            let [item, user] = organisation.check_near(dice, table, [a, b]);
            missing.push_back([table as u32, 0, a, b, item, user]);
            updates.extend(missing.back());
        }
    }
    updates
}
