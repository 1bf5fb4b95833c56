//! Which modules import which of their siblings, and the cycles among those.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use crate::modules::{self, Module, Route};

/// More than any real chain of re-exports has. It ends a cycle of them.
const MOST_REEXPORTS: usize = 16;

pub struct Imports {
    modules: BTreeMap<Route, Module>,
    /// For a module and a sibling that something in it imports, one example.
    pub edges: BTreeMap<(Route, Route), String>,
}

impl Imports {
    pub fn of_crate(root: &Path) -> Self {
        let mut imports = Self { modules: modules::read(root), edges: BTreeMap::new() };
        let mut edges = BTreeMap::new();
        for (user, module) in &imports.modules {
            for path in &module.mentioned {
                let Some(sibling) = imports.sibling(user, path.clone()) else { continue };
                let own = user[..sibling.len()].to_vec();
                let example = || format!("{} uses {}", user.join("::"), path.join("::"));
                edges.entry((own, sibling)).or_insert_with(example);
            }
        }
        imports.edges = edges;
        imports
    }

    /// The module at which `path` leaves the modules around `user`. What those only re-export
    /// counts for the module that they have it from.
    fn sibling(&self, user: &[String], mut path: Route) -> Option<Route> {
        for _ in 0..MOST_REEXPORTS {
            let shared = user.iter().zip(&path).take_while(|(one, other)| one == other).count();
            let name = path.get(shared).filter(|_| shared < user.len())?;
            if self.modules.contains_key(&path[..=shared]) {
                return Some(path[..=shared].to_vec());
            }
            let around = &self.modules[&path[..shared]];
            let source = match around.imported.get(name) {
                _ if around.declared.contains(name) => return None,
                Some(source) => source.clone(),
                None => {
                    around.globs.iter().find(|it| self.offers(it, name, MOST_REEXPORTS))?.clone()
                }
            };
            let rest = if around.imported.contains_key(name) { shared + 1 } else { shared };
            path = [&source[..], &path[rest..]].concat();
        }
        None
    }

    /// Whether `use module::*` brings `name`.
    fn offers(&self, module: &Route, name: &str, depth: usize) -> bool {
        self.modules.get(module).filter(|_| depth > 0).is_some_and(|it| {
            it.declared.contains(name)
                || it.imported.contains_key(name)
                || it.globs.iter().any(|glob| self.offers(glob, name, depth - 1))
        })
    }

    /// The modules at the crate's root.
    pub fn top_level(&self) -> BTreeSet<&str> {
        self.modules.keys().filter_map(|route| route.first()).map(String::as_str).collect()
    }

    /// An example of each import that lies on a cycle through a folder or a top-level module. The
    /// single files inside one folder are one unit, and may need each other.
    pub fn cycles(&self) -> Vec<&str> {
        let is_layer = |module: &&Route| {
            let mut others = self.modules.keys();
            module.len() == 1 || others.any(|it| it.len() > module.len() && it.starts_with(module))
        };
        let on_cycle = self.edges.iter().filter(|((from, to), _)| {
            let onward = self.reachable(to);
            onward.into_iter().filter(is_layer).any(|layer| self.reachable(layer).contains(from))
        });
        on_cycle.map(|(_, example)| example.as_str()).collect()
    }

    /// All that `start` imports, directly or not, and itself.
    fn reachable<'a>(&'a self, start: &'a Route) -> BTreeSet<&'a Route> {
        let (mut reached, mut open) = (BTreeSet::new(), vec![start]);
        while let Some(module) = open.pop() {
            if reached.insert(module) {
                open.extend(self.edges.keys().filter(|edge| edge.0 == *module).map(|edge| &edge.1));
            }
        }
        reached
    }
}
