//! A live permission model, written with the macro: `cargo run -p permissions`.
//!
//! Grants come and go, and each check costs only the teams and folders that it passes through.

use std::error::Error;
use std::io::Write;

use allog::Base;

/// What a grant allows. Each role includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Role {
    Viewer,
    Editor,
    Owner,
}

allog::rules! {
    /// Who may do what to which document.
    pub struct Permissions;

    /// A user or a team is in a team.
    relation member(who: Symbol, team: Symbol);
    /// A document or a folder is in a folder.
    relation inside(item: Symbol, folder: Symbol);
    /// A team has a role on an item, and on everything inside it.
    relation grant(item: Symbol, team: Symbol, role: Role);
    relation suspended(user: Symbol);

    relation belongs(who: Symbol, team: Symbol);
    belongs(u, t) <- member(u, t);
    belongs(u, t) <- belongs(u, inner), member(inner, t);

    relation granted(item: Symbol, team: Symbol, role: Role);
    granted(i, t, r) <- grant(i, t, r);
    granted(i, t, r) <- inside(i, folder), granted(folder, t, r);

    /// `:-` leaves the order of the steps to the compiler.
    relation may(user: Symbol, item: Symbol, role: Role);
    may(u, i, wanted) :-
        belongs(u, t), granted(i, t, held), !suspended(u),
        for wanted in [Role::Viewer, Role::Editor, Role::Owner], if wanted <= held;

    /// Kept up to date, so that a transaction can tell what it changed.
    #[eager]
    relation ownerless(item: Symbol);
    ownerless(i) :- inside(i, _), !granted(i, _, Role::Owner);
}

type Outcome = Result<(), Box<dyn Error>>;

fn main() -> Outcome {
    run(&mut std::io::stdout())
}

fn run(out: &mut dyn Write) -> Outcome {
    let mut kb = Permissions::new();
    kb.member().extend([("ada", "compilers"), ("compilers", "engineering"), ("bo", "sales")])?;
    kb.inside().extend([("roadmap", "plans"), ("plans", "company")])?;
    kb.grant().assert("company", "engineering", Role::Owner)?;
    report(out, &mut kb, "at the start")?;

    kb.grant().assert("plans", "sales", Role::Viewer)?;
    report(out, &mut kb, "sales may view the plans")?;

    kb.suspended().assert("ada")?;
    report(out, &mut kb, "ada is suspended")?;
    kb.suspended().retract("ada")?;

    // Both changes take effect, or neither does.
    kb.transaction(|kb| {
        kb.member().retract("ada", "compilers")?;
        kb.member().assert("ada", "sales")
    })?;
    report(out, &mut kb, "ada moves to sales")?;

    let revoked = kb.transaction(|kb| -> Outcome {
        kb.grant().retract("company", "engineering", Role::Owner)?;
        match kb.ownerless().scan()?.min() {
            Some(item) => Err(format!("`{item}` would have no owner").into()),
            None => Ok(()),
        }
    });
    if let Err(reason) = revoked {
        writeln!(out, "engineering stays an owner: {reason}")?;
    }

    kb.transaction(|kb| kb.inside().assert("diary", "private"))?;
    for item in kb.ownerless().added() {
        writeln!(out, "`{item}` needs an owner")?;
    }
    Ok(())
}

fn report(out: &mut dyn Write, kb: &mut Permissions, event: &str) -> Outcome {
    writeln!(out, "{event}:")?;
    for user in ["ada", "bo"] {
        let view = kb.may().holds(user, "roadmap", Role::Viewer)?;
        let edit = kb.may().holds(user, "roadmap", Role::Editor)?;
        writeln!(out, "    {user}: view {view}, edit {edit}")?;
    }
    Ok(())
}

#[test]
fn prints_what_is_expected() -> Outcome {
    let mut printed = Vec::new();
    run(&mut printed)?;
    assert_eq!(String::from_utf8(printed)?, include_str!("../expected.txt"));
    Ok(())
}
