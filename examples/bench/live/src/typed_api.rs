//! allog, as a program that embeds it would call it.

use std::time::Instant;

use allog::Error;

use crate::updates::{Outcome, Update};
use crate::{Pair, TABLES, Tables, figure};

allog::include_rules!("access");

/// Runs `$action` with `$relation` as the handle of the input at a position in [`TABLES`].
macro_rules! with_table {
    ($base:ident, $table:expr, |$relation:ident| $action:expr) => {
        with_table!($base, $table, |$relation| $action, member subteam inside shared banned)
    };
    ($base:ident, $table:expr, |$relation:ident| $action:expr, $($name:ident)*) => {
        match TABLES[$table] {
            $(stringify!($name) => {
                let mut $relation = $base.$name();
                $action
            })*
            other => unreachable!("`{other}` is not an input"),
        }
    };
}

pub fn wide(&(a, b): &Pair) -> (i64, i64) {
    (a.into(), b.into())
}

/// The yardstick builds its indexes before its clock starts, so one check here counts as loading.
pub fn load(tables: &Tables, checks: &[Pair]) -> Result<Access, Error> {
    let (start, mut base) = (Instant::now(), Access::new());
    for (table, rows) in tables.iter().enumerate() {
        with_table!(base, table, |relation| relation.extend(rows.iter().map(wide))?);
    }
    count_allowed(&mut base, &checks[..1])?;
    figure("load", start.elapsed());
    Ok(base)
}

pub fn count_allowed(base: &mut Access, checks: &[Pair]) -> Result<usize, Error> {
    let mut allowed = 0;
    for (item, user) in checks.iter().map(wide) {
        allowed += usize::from(base.can_view().holds(item, user)?);
    }
    Ok(allowed)
}

/// Every check on a new base, and then again on the base that has seen them.
pub fn checks(tables: &Tables, checks: &[Pair]) -> Result<(), Error> {
    let mut base = load(tables, checks)?;
    for pass in ["evaluation", "again"] {
        let start = Instant::now();
        let allowed = count_allowed(&mut base, checks)?;
        figure(pass, start.elapsed());
        println!("allowed\t{allowed}");
    }
    Ok(())
}

pub fn apply(base: &mut Access, update: &Update) -> Result<(), Error> {
    let (a, b) = wide(&update.fact);
    let changed = with_table!(base, update.table, |relation| match update.asserts {
        true => relation.assert(a, b)?,
        false => relation.retract(a, b)?,
    });
    assert!(changed, "every generated update changes the base");
    Ok(())
}

/// The base answers every check first, so that the updates have remembered answers to undo.
pub fn updates(
    tables: &Tables,
    checks: &[Pair],
    updates: &[Update],
) -> Result<Vec<Outcome>, Error> {
    let mut base = load(tables, checks)?;
    count_allowed(&mut base, checks)?;
    let step = |update: &Update| {
        let ((item, user), start) = (wide(&update.check), Instant::now());
        apply(&mut base, update)?;
        let allowed = base.can_view().holds(item, user)?;
        Ok(Outcome { allowed, time: start.elapsed() })
    };
    updates.iter().map(step).collect()
}
