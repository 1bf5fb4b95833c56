//! `allog cache`, which shows what the cache holds or empties it.
//!
//! An entry that another process is making or using is left, so the cache may not end up empty.

use clap::Subcommand;

use super::stock::{self, Item};
use super::{Cache, MEGABYTE};
use crate::failure::{Context, Result};
use crate::{output, report};

#[derive(Clone, Copy, Subcommand)]
pub enum Action {
    /// Show the cache's folder and what it holds [default]
    Show,
    /// Remove every build that is not in use
    Clear,
}

pub fn cache(action: Option<Action>) -> Result {
    let cache = Cache::locate()?;
    let items = stock::items(&cache.root);
    match action.unwrap_or(Action::Show) {
        Action::Show => output::print(&summary(&cache, &items)),
        Action::Clear => clear(&cache, &items),
    }
}

fn summary(cache: &Cache, items: &[Item]) -> String {
    let mut text = format!("folder    {}\n", cache.root.display());
    for kind in stock::KINDS {
        let built = items.iter().filter(|item| item.kind == kind && item.is_built());
        text += &format!("{kind}s  {}\n", built.count());
    }
    let bytes = items.iter().map(Item::bytes).sum();
    text + &format!("size      {} of {} MB\n", megabytes(bytes), cache.limit / MEGABYTE)
}

fn clear(cache: &Cache, items: &[Item]) -> Result {
    let removed = items.iter().map(Item::remove).collect::<std::io::Result<Vec<_>>>();
    let removed = removed.context(|| format!("cannot clear `{}`", cache.root.display()))?;
    let freed = megabytes(removed.iter().flatten().sum());
    report::status("Removed", &format!("{freed} MB from {}", cache.root.display()));
    if removed.contains(&None) {
        report::note("what another allog is building or using was kept");
    }
    Ok(())
}

fn megabytes(bytes: u64) -> String {
    format!("{:.1}", bytes as f64 / MEGABYTE as f64)
}
