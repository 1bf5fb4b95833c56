//! Writes the implementation of `Subject` for a program, in terms of its typed API.

use allog_reference::print::{self, list};
use allog_reference::tree::{Program, Relation, RelationId};
use allog_reference::value::Type;

pub fn subject(program: &Program) -> String {
    let relations = program.relations.iter().enumerate();
    let mut arms = Vec::from_iter(relations.flat_map(|(id, relation)| arms(id, relation)));
    let ty = program.relations[0].columns[0];
    let values =
        format!("values.clone().map(|at| [allog_reference::value::Type::{ty:?}.value(at)])");
    let rows = format!("Vec::from_iter({values}).iter().map(|row| {})", arguments("row", [ty]));
    arms.push(format!("Call::Pad(values) => {{ self.padding().extend({rows})?; Reply::Nothing }}"));
    for (id, query) in program.queries.iter().enumerate() {
        let given = arguments("given", query.given.iter().map(|(_, ty)| *ty));
        let fields = list(&query.shown, |&var| format!("_row.{}.into()", print::variable(var)));
        let call = format!("rows(self.q{id}({given})?, |_row| vec![{fields}])");
        let given = if query.given.is_empty() { "_" } else { "given" };
        arms.push(format!("Call::Named({id}, {given}) => {call},"));
    }
    let kinds = ["Holds", "Scan", "Socratic", "Of", "Named"].map(|kind| format!("Call::{kind}("));
    let reads = arms.iter().filter(|arm| kinds.iter().any(|kind| arm.starts_with(kind)));
    let reads = Vec::from_iter(reads.map(|arm| arm.replace("self.", "snapshot.")));
    let feeds = program.relations.iter().enumerate().flat_map(|(id, relation)| feeds(id, relation));
    format!(
        "impl crate::subject::Typed for Rules {{
    fn call(&mut self, call: &crate::subject::Call) -> Result<crate::subject::Reply, allog::Error> {{
        use crate::subject::{{Call, Reply, rows}};
        use allog_reference::tree::Fact;
        Ok(match call {{
            {}
            _ => unreachable!(\"{{call:?}}\"),
        }})
    }}

    fn read(snapshot: &allog::Snapshot<Self>, call: &crate::subject::Call) -> Result<crate::subject::Reply, allog::Error> {{
        use crate::subject::{{Call, Reply, rows}};
        use allog_reference::tree::Fact;
        Ok(match call {{
            {}
            _ => unreachable!(\"{{call:?}}\"),
        }})
    }}

    fn feed(&mut self, topic: &crate::feeds::Topic) -> Result<crate::feeds::Receive, allog::Error> {{
        use crate::feeds::receive;
        Ok(match (topic.0, topic.1, &topic.2[..]) {{
            {}
            _ => unreachable!(\"{{topic:?}}\"),
        }})
    }}
}}",
        arms.join("\n            "),
        reads.join("\n            "),
        Vec::from_iter(feeds).join("\n            ")
    )
}

fn feeds(id: RelationId, relation: &Relation) -> Vec<String> {
    let (arity, mut arms) = (relation.columns.len(), Vec::new());
    let whole = format!("self.r{id}().subscribe()?");
    arms.push(format!("({id}, None, []) => receive({whole}, {}),", reader(arity)));
    for view in [None].into_iter().chain((0..relation.views.len()).map(Some)) {
        let Some(column) = relation.frame(view).filter(|_| arity > 0) else { continue };
        let frame = arguments("frame", [relation.columns[column]]);
        let slot = format!("self.{}().subscribe_of({frame})?", print::name(id, view));
        arms.push(format!("({id}, {view:?}, frame) => receive({slot}, {}),", reader(arity - 1)));
    }
    arms
}

fn arms(id: RelationId, relation: &Relation) -> Vec<String> {
    let arity = relation.columns.len();
    let row = arguments("row", relation.columns.iter().copied());
    let bound = if arity == 0 { "_" } else { "row" };
    let mut arms = Vec::from_iter(["Assert", "Retract", "Holds"].map(|call| {
        let method = call.to_lowercase();
        format!("Call::{call}(Fact({id}, {bound})) => Reply::Bool(self.r{id}().{method}({row})?),")
    }));
    let extend = match arity {
        0 => format!("if !all.is_empty() {{ self.r{id}().assert()?; }}"),
        1 => format!("self.r{id}().extend(all.iter().map(|row| {row}))?;"),
        _ => format!("self.r{id}().extend(all.iter().map(|row| ({row})))?;"),
    };
    arms.push(format!("Call::Extend({id}, all) => {{ {extend} Reply::Nothing }}"));

    let whole = reader(arity);
    arms.push(format!("Call::Scan({id}) => rows(self.r{id}().scan()?, {whole}),"));
    if relation.eager {
        arms.push(format!("Call::Added({id}) => rows(self.r{id}().added(), {whole}),"));
        arms.push(format!("Call::Removed({id}) => rows(self.r{id}().removed(), {whole}),"));
    }

    let frame = arguments("frame", relation.columns.first().copied());
    let bound = if arity == 0 { "_" } else { "frame" };
    let socratic = format!("self.r{id}().socratic({frame})?");
    arms.push(format!("Call::Socratic({id}, {bound}) => {{ {socratic}; Reply::Nothing }}"));
    for view in [None].into_iter().chain((0..relation.views.len()).map(Some)) {
        let Some(column) = relation.frame(view).filter(|_| arity > 1) else { continue };
        let frame = arguments("frame", [relation.columns[column]]);
        let slot = format!("self.{}().of({frame})?", print::name(id, view));
        arms.push(format!(
            "Call::Of({id}, {view:?}, frame) => rows({slot}, {}),",
            reader(arity - 1)
        ));
    }
    arms
}

/// The items of a `Row` as the types of the API.
fn arguments(row: &str, types: impl IntoIterator<Item = Type>) -> String {
    list(types.into_iter().enumerate(), |(at, ty)| {
        let method = match ty {
            Type::Symbol => "text",
            Type::Bool => "truth",
            Type::Tag => "tag",
            Type::Signed | Type::Unsigned | Type::Narrow | Type::Wide => "integer",
        };
        format!("{row}[{at}].{method}()")
    })
}

/// A closure from an item with so many columns to a `Row`.
fn reader(columns: usize) -> String {
    let names = list(0..columns, |at| format!("c{at}"));
    let pattern = if columns == 1 { names } else { format!("({names})") };
    format!("|{pattern}| vec![{}]", list(0..columns, |at| format!("c{at}.into()")))
}
