//! What every generated base is made and shown with.

use std::fmt;

use allog_core::base::Program;
use allog_core::engine::{Engine, Supervisor};
use allog_core::store::frames::{CustomDomains, Frames};
use allog_extras::{changes, threads};

/// [`Engine::new`], with the parts beside the core that no table of the program names.
pub fn new_engine<S: CustomDomains>(
    program: &'static Program,
    supervisor: Option<&'static dyn Supervisor>,
    custom: S,
    constants: fn(&mut Frames),
) -> Engine<S> {
    let mut engine = Engine::new(program, supervisor, custom, constants);
    changes::keep(&mut engine);
    if cfg!(feature = "threads") {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Engine::set_threads(&mut engine, threads::some(cores));
    }
    engine
}

/// Writes the number of stored facts in each relation.
pub fn describe(engine: &Engine, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    let (tables, mut fields) = (&engine.base().store.tables, f.debug_struct(engine.schema().name));
    for (id, relation) in engine.schema().visible() {
        let asserted = relation.asserted.map_or(0, |index| tables[index].len());
        let stored = tables.count(id).max(asserted) + engine.loaded().rows[id].count;
        fields.field(relation.name, &format_args!("{stored} stored"));
    }
    fields.finish()
}
