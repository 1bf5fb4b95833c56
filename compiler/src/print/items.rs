//! Declarations, rules, facts and queries.

use proc_macro2::{Literal, TokenStream};
use quote::quote;

use super::Text;
use super::path::{Printer, relation_names};
use crate::diagnostic::Code;
use crate::program::{
    Arrow, Column, Constant, Fact, Io, IoValue, Parameter, Partition, PartitionSlot, PerRelation,
    Program, Query, Relation, RelationKind, Rule, Signature, View, ViewKind,
};
use crate::spelling;

/// A longer rule gets a line for each step.
const WIDTH: usize = 100;

/// The program as the text of an `.all` file.
pub fn source(program: &Program, runtime: &TokenStream) -> String {
    let names = relation_names(program);
    let items = Items { program, names: &names, runtime };
    let relations = program.relations.iter().zip(&names);
    let relations = relations.filter(|(relation, _)| is_written(relation));
    let flags = [
        (program.explains, "#![explain]\n"),
        (program.backtracks_by_dependency, "#![backtrack(dependency)]\n"),
    ];
    let flags: String = flags.into_iter().filter_map(|(set, flag)| set.then_some(flag)).collect();
    let sections = [
        allow("#!", &program.allowed) + &flags,
        items.header(),
        relations
            .map(|(relation, name)| {
                declaration(relation, name, &names, Text::outside_rules(runtime))
            })
            .collect(),
        program.partitions.iter().map(|partition| items.partition(partition)).collect(),
        items.rules(),
        program.facts.iter().map(|fact| items.fact(fact)).collect(),
        program.queries.iter().map(|query| items.query(query)).collect(),
    ];
    let sections: Vec<String> = sections.into_iter().filter(|text| !text.is_empty()).collect();
    sections.join("\n")
}

/// Whether the relation has a declaration of its own.
fn is_written(relation: &Relation) -> bool {
    !matches!(relation.kind, RelationKind::Opposite(_) | RelationKind::Falsum)
}

struct Items<'a> {
    program: &'a Program,
    /// The identifier of each relation.
    names: &'a PerRelation<String>,
    runtime: &'a TokenStream,
}

impl Items<'_> {
    fn header(&self) -> String {
        let Program { name, visibility, signature, docs: lines, .. } = self.program;
        let Signature { generics, parameters, .. } = signature;
        let fields = parameters.iter().map(|Parameter { name, ty, docs, .. }| {
            let ty = Text::outside_rules(self.runtime).0.ty(ty);
            quote!(#(#[doc = #docs])* #name: #ty)
        });
        let end = if parameters.is_empty() { quote!(;) } else { quote!({ #(#fields),* }) };
        let bounds = &generics.where_clause;
        let item = super::text::item(quote!(#visibility struct #name #generics #bounds #end));
        format!("{}{item}\n", docs(lines))
    }

    fn partition(&self, partition: &Partition) -> String {
        let slot = |PartitionSlot { relation, frames }: &PartitionSlot| match frames {
            Some(frames) => format!("{}({})", self.names[*relation], self.constants(frames)),
            None => self.names[*relation].clone(),
        };
        let slots = partition.slots.iter();
        let slots = slots.filter(|slot| is_written(&self.program.relations[slot.relation]));
        let slots: Vec<String> = slots.map(slot).collect();
        let by = partition.by.map(|by| format!(" by {}", self.names[by])).unwrap_or_default();
        format!("partition {}{by} {{ {} }}\n", spelling::ident(&partition.name), slots.join(", "))
    }

    fn constants(&self, values: &[Constant]) -> String {
        let text = Text::outside_rules(self.runtime);
        values.iter().map(|value| text.constant(value)).collect::<Vec<_>>().join(", ")
    }

    fn fact(&self, fact: &Fact) -> String {
        format!("{}({});\n", self.names[fact.relation], self.constants(&fact.values))
    }

    /// Rules that came from one written rule stand together, under it if they differ from it.
    fn rules(&self) -> String {
        let (mut text, mut set_apart) = (String::new(), false);
        for group in self.program.rules.chunk_by(|a, b| a.text == b.text && a.origin == b.origin) {
            let printed: Vec<String> = group.iter().map(|rule| self.rule(rule)).collect();
            let comment = original(&group[0], &printed.concat());
            if (set_apart || !comment.is_empty()) && !text.is_empty() {
                text.push('\n');
            }
            set_apart = !comment.is_empty();
            text.push_str(&comment);
            for (rule, printed) in group.iter().zip(printed) {
                text.push_str(&allow("#", &rule.allowed));
                text.push_str(if rule.drops { "#[drop]\n" } else { "" });
                text.push_str(&printed);
            }
        }
        text
    }

    fn rule(&self, rule: &Rule) -> String {
        let printer = Printer::new(self.program, self.names, rule, self.runtime);
        let heads: Vec<String> = rule.heads.iter().map(|head| printer.atom(head)).collect();
        let (heads, steps) = (heads.join(", "), printer.steps(&rule.body));
        match rule.arrow {
            Arrow::IfNeeded => lay_out(&format!("{heads} <-"), &steps, ""),
            Arrow::Datalog => lay_out(&format!("{heads} :-"), &steps, ""),
            Arrow::IfAdded => lay_out("", &steps, &format!("-> {heads}")),
        }
    }

    fn query(&self, query: &Query) -> String {
        let printer = Printer::new(self.program, self.names, &query.rule, self.runtime);
        let given: Vec<String> = query.given.iter().map(|&var| printer.binding(var)).collect();
        let start = format!("query {}({}) =", spelling::ident(&query.name), given.join(", "));
        let printed = lay_out(&start, &printer.steps(&query.rule.body), "");
        let comment = original(&query.rule, &printed);
        format!("{comment}{}{}{printed}", docs(&query.docs), allow("#", &query.rule.allowed))
    }
}

fn declaration(relation: &Relation, name: &str, names: &PerRelation<String>, text: Text) -> String {
    let mut attributes = Vec::new();
    if name.trim_start_matches("r#") != relation.name {
        attributes.push(format!("name = {}", Literal::string(&relation.name)));
    }
    attributes.extend(
        relation.records.iter().map(|it| format!("records = {}", Literal::string(&it.to_string()))),
    );
    attributes.extend(relation.inputs.iter().map(|it| io("input", it)));
    attributes.extend(relation.outputs.iter().map(|it| io("output", it)));
    let flags = [
        (relation.print_size, "printsize"),
        (relation.eager, "eager"),
        (relation.standing, "standing"),
        (relation.functional, "functional"),
        (relation.derived, "derived"),
        (relation.kind == RelationKind::Helper && relation.keeps.asserted_of.is_none(), "hidden"),
    ];
    attributes.extend(flags.iter().filter(|(set, _)| *set).map(|(_, flag)| flag.to_string()));
    attributes.extend(relation.views.iter().map(view));
    attributes.extend(keeping(&relation.keeps, names));
    let attributes: String = attributes.iter().map(|text| format!("#[{text}]\n")).collect();
    let column = |column: &Column| match &column.name {
        Some(name) => format!("{}: {}", spelling::ident(name), text.ty(&column.ty)),
        None => text.ty(&column.ty),
    };
    let columns: Vec<String> = relation.columns.iter().map(column).collect();
    format!("{}{attributes}relation {name}({});\n", docs(&relation.docs), columns.join(", "))
}

fn io(direction: &str, io: &Io) -> String {
    let option = |(key, value): &(&str, IoValue)| match value {
        IoValue::Text(text) => format!("{key} = {}", Literal::string(text)),
        IoValue::Flag(flag) => format!("{key} = {flag}"),
        IoValue::Count(count) => format!("{key} = {count}"),
        IoValue::Word(word) => format!("{key} = {word}"),
        IoValue::Columns(columns) => {
            let columns: Vec<String> = columns.iter().map(ToString::to_string).collect();
            format!("{key} = \"{}\"", columns.join(":"))
        }
    };
    let options: Vec<String> = io.options.iter().map(option).collect();
    if options.is_empty() {
        direction.into()
    } else {
        format!("{direction}({})", options.join(", "))
    }
}

fn keeping(keeps: &crate::program::Keeping, names: &PerRelation<String>) -> Vec<String> {
    let list =
        |columns: &Vec<usize>| Vec::from_iter(columns.iter().map(usize::to_string)).join(", ");
    let mut attributes = Vec::new();
    let lemmas = if keeps.with_lemmas { ", lemmas" } else { "" };
    attributes
        .extend(keeps.asserted_of.map(|source| format!("asserted({}{lemmas})", names[source])));
    attributes.extend(keeps.merge.as_ref().map(|(merge, column)| match merge {
        crate::program::Merge::Extreme(extreme) => format!("{}({column})", extreme.name()),
        crate::program::Merge::Join(_) => "lattice".into(),
    }));
    attributes.extend(keeps.equivalence.then(|| "equivalence".into()));
    attributes.extend(keeps.choices.iter().map(|columns| format!("choice({})", list(columns))));
    attributes.extend(keeps.limit.map(|size| format!("limit({size})")));
    attributes
}

fn view(view: &View) -> String {
    let name = spelling::ident(&view.name);
    match &view.kind {
        ViewKind::Root => format!("root({name})"),
        ViewKind::Inverse(order) if order[..] == [1, 0] => format!("inverse({name})"),
        ViewKind::Inverse(order) => {
            let order: Vec<String> = order.iter().map(ToString::to_string).collect();
            format!("inverse({name}({}))", order.join(", "))
        }
    }
}

fn lay_out(before: &str, steps: &[String], after: &str) -> String {
    let join = |separator: &str| {
        let path = steps.join(&format!(",{separator}"));
        let parts: Vec<&str> =
            [before, &path, after].into_iter().filter(|s| !s.is_empty()).collect();
        parts.join(separator) + ";\n"
    };
    let fits = |line: &String| line.chars().count() <= WIDTH && line.lines().count() == 1;
    Some(join(" ")).filter(fits).unwrap_or_else(|| join("\n    "))
}

/// A comment with the rule as it was written, unless `printed` says the same.
fn original(rule: &Rule, printed: &str) -> String {
    let essence = |text: &str| text.replace(|c: char| c.is_whitespace() || c == ';', "");
    if essence(&rule.text) == essence(printed) {
        return String::new();
    }
    rule.text.lines().map(|line| format!("// {line}\n")).collect()
}

fn docs(docs: &[String]) -> String {
    let lines = docs.iter().flat_map(|doc| doc.split(['\n', '\r']));
    let line = |line: &str| format!("/// {}", line.strip_prefix(' ').unwrap_or(line));
    lines.map(|text| format!("{}\n", line(text).trim_end())).collect()
}

fn allow(opening: &str, codes: &[Code]) -> String {
    let codes: Vec<String> = codes.iter().map(|code| code.to_string().replace('-', "_")).collect();
    if codes.is_empty() {
        String::new()
    } else {
        format!("{opening}[allow({})]\n", codes.join(", "))
    }
}
