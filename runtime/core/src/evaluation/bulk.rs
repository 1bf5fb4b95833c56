//! The first evaluation of the if-added rules: semi-naive, a stratum at a time and whole slots at a
//! time.
//!
//! A *stratum* is a group of relations that depend on each other. The compiler picks a [`Method`] for
//! each, from those in `allog-extras`. If evaluation stops early, the tables hold part of its result,
//! and all that was derived must be dropped before it starts again.

use crate::IndexId;
use crate::meter::{Flow, Meter};
use crate::store::Store;

/// Relations that are derived together.
pub struct Stratum {
    /// Indexes of earlier relations that its rules walk.
    pub walks: &'static [IndexId],
    /// Those that they search, which must be sorted.
    pub searches: &'static [IndexId],
    /// Those whose keys they take as a set.
    pub lists: &'static [IndexId],
    /// How it is derived.
    pub method: &'static dyn Method,
    /// Indexes that nothing reads after this.
    pub frees: &'static [IndexId],
}

/// A way to derive a stratum.
pub trait Method: Sync {
    /// Fills the indexes of the stratum's relations.
    fn derive(&self, store: &mut Store, meter: &mut Meter) -> Flow;

    /// About how many slots a live task reads in the time that this takes for one row.
    fn effort(&self) -> u64 {
        4
    }
}

/// Derives the relations of each stratum from those before it.
pub(crate) fn derive(strata: &[Stratum], store: &mut Store, meter: &mut Meter) -> Flow {
    let mut outcome = Ok(());
    (store.tables.threads.keep)(&mut || outcome = derive_each(strata, store, meter));
    outcome
}

fn derive_each(strata: &[Stratum], store: &mut Store, meter: &mut Meter) -> Flow {
    for stratum in strata {
        meter.check_clock()?;
        store.tables.ensure_all(&[stratum.walks, stratum.searches]);
        stratum.searches.iter().for_each(|&id| store.tables.ensure_sorted(id));
        stratum.lists.iter().for_each(|&id| store.tables.index_mut(id).list_keys());
        stratum.method.derive(store, meter)?;
        meter.pause();
        stratum.frees.iter().for_each(|&id| store.tables.discard(id));
    }
    Ok(())
}
