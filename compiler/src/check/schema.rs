//! The declared relations, and what each name stands for.

use std::collections::{BTreeMap, BTreeSet};

use syn::ext::IdentExt;

use super::aliases::Aliases;
use super::{Fault, Result, duplicate, limits, negation, records, report, types};
use crate::diagnostic::{Code, Diagnostic, suggest};
use crate::directive::{self, Direction};
use crate::program::{
    Column, PerRelation, Relation, RelationId, RelationKind, Type, View, ViewKind,
};
use crate::source::Location;
use crate::spelling;
use crate::syntax::tree::{self, Name, Tree};
use crate::table::Id;

#[derive(Clone, Copy)]
enum Meaning {
    Relation(RelationId, Option<usize>),
    /// A relation or a view whose declaration has an error.
    Broken,
    /// The `#[name]` of a relation, which rules do not use.
    Outside(RelationId),
    Query,
}

pub struct Schema<'a> {
    pub relations: PerRelation<Relation>,
    pub aliases: &'a Aliases,
    tree: &'a Tree,
    /// The declaration of each relation.
    written: PerRelation<&'a tree::Relation>,
    names: BTreeMap<&'a str, (Meaning, &'a Name)>,
    /// `~r` for each `r` that has one, and the reverse.
    pub opposites: BTreeMap<RelationId, RelationId>,
}

/// A written atom, with its name looked up.
pub struct Resolved<'a> {
    pub relation: RelationId,
    pub view: Option<usize>,
    /// The column that it is entered by; none for a slot of the root frame.
    pub frame: Option<usize>,
    /// In the relation's column order.
    pub terms: Vec<(&'a tree::Term, &'a Type)>,
}

impl<'a> Schema<'a> {
    pub fn new(tree: &'a Tree, aliases: &'a Aliases, errors: &mut Vec<Diagnostic>) -> Self {
        let (names, opposites) = (BTreeMap::new(), BTreeMap::new());
        let mut schema = Self {
            relations: Default::default(),
            aliases,
            tree,
            written: Default::default(),
            names,
            opposites,
        };
        for relation in &tree.relations {
            schema.add(relation, errors);
        }
        for query in &tree.queries {
            report(
                spelt(&query.name).and_then(|()| schema.declare(&query.name, Meaning::Query)),
                errors,
            );
        }
        schema.add_opposites();
        schema
    }

    fn add_opposites(&mut self) {
        let relation = |name| match self.names.get(name) {
            Some(&(Meaning::Relation(id, _), _)) => Some(id),
            _ => None,
        };
        let negated: BTreeSet<_> =
            negation::negated(self.tree).into_iter().filter_map(relation).collect();
        for id in negated {
            let (declared, opposite) = (&self.relations[id], self.relations.next_id());
            let (name, kind) = (format!("~{}", declared.name), RelationKind::Opposite(id));
            self.relations.push(Relation {
                views: declared.views.clone(),
                eager: declared.eager,
                standing: declared.standing,
                derived: declared.derived,
                ..Relation::plain(name, kind, declared.columns.clone(), &declared.at)
            });
            self.opposites.extend([(id, opposite), (opposite, id)]);
        }
    }

    /// The id of the next helper, where those that were `made` follow the declared relations.
    pub fn id_after(&self, made: &[Relation]) -> RelationId {
        RelationId::at(self.relations.len() + made.len())
    }

    pub fn has_partitions(&self) -> bool {
        !self.tree.partitions.is_empty()
    }

    /// A name like `wanted` that nothing is declared under.
    pub fn unused_name(&self, mut wanted: String) -> String {
        while self.names.contains_key(&*wanted) {
            wanted.push('_');
        }
        wanted
    }

    /// Whether the query has a name of its own.
    pub fn declares(&self, query: &tree::Query) -> bool {
        self.names.get(&*query.name.text).is_some_and(|(_, name)| std::ptr::eq(*name, &query.name))
    }

    fn declare(&mut self, name: &'a Name, meaning: Meaning) -> Result<()> {
        if let Some((_, first)) = self.names.get(&*name.text) {
            return Err(duplicate(&format!("`{}`", name.text), &name.at, &first.at).into());
        }
        self.names.insert(&name.text, (meaning, name));
        Ok(())
    }

    fn add(&mut self, written: &'a tree::Relation, errors: &mut Vec<Diagnostic>) {
        let (id, attributes) = (self.relations.next_id(), &written.attributes);
        let columns = written.columns.as_ref().and_then(|list| columns(list, self.aliases, errors));
        let meaning =
            |view| columns.as_ref().map_or(Meaning::Broken, |_| Meaning::Relation(id, view));
        if report(self.declare(&written.name, meaning(None)), errors).is_none() {
            for (name, _) in &attributes.views {
                self.names.entry(&name.text).or_insert((Meaning::Broken, name));
            }
            return;
        }
        let mut name = &written.name;
        if let Some(outside) = attributes.name.as_ref().filter(|it| it.text != name.text) {
            let declared =
                nameable(outside).and_then(|()| self.declare(outside, Meaning::Outside(id)));
            name = report(declared, errors).map_or(name, |()| outside);
        }
        let mut views = Vec::new();
        for (name, kind) in &attributes.views {
            let fits = columns.as_ref().map_or(Ok(()), |columns| fits(name, kind, columns.len()));
            let is_sound = report(spelt(name).and(fits), errors).is_some();
            let meaning = if is_sound { meaning(Some(views.len())) } else { Meaning::Broken };
            if report(self.declare(name, meaning), errors).is_some() && is_sound {
                views.push(View { name: name.text.clone(), kind: kind.clone() });
            }
        }
        let arity = written.columns.as_ref().map_or(0, Vec::len);
        let [inputs, outputs] = [Direction::Input, Direction::Output].map(|wanted| {
            let written = attributes.io.iter().filter(|(direction, _)| *direction == wanted);
            written.map(|(_, settings)| directive::check(wanted, settings, arity, errors)).collect()
        });
        if attributes.functional && columns.as_ref().is_some_and(|columns| columns.len() < 2) {
            let message =
                "a `#[functional]` relation needs a frame and a value: two or more columns";
            errors.push(Diagnostic::new(Code::Arity, &written.name.at, message));
        }
        let records = attributes.records.as_ref().zip(columns.as_ref());
        let records = records.and_then(|(text, columns)| records::read(text, columns, errors));
        self.written.push(written);
        self.relations.push(Relation {
            name: name.text.clone(),
            docs: attributes.docs.clone(),
            columns: columns.unwrap_or_default(),
            views,
            keeps: Default::default(),
            eager: attributes.eager,
            standing: attributes.standing,
            inputs,
            outputs,
            print_size: attributes.print_size,
            records,
            kind: if attributes.hidden { RelationKind::Helper } else { RelationKind::Declared },
            functional: attributes.functional,
            derived: attributes.derived.is_some(),
            guarded: false,
            part_of: None,
            magic: Default::default(),
            holds_fields: false,
            rearranges: None,
            lists_frames: false,
            at: written.at.clone(),
        });
    }

    pub fn look_up(&self, name: &Name) -> Result<(RelationId, Option<usize>)> {
        let text = &name.text;
        let unknown = || {
            Diagnostic::new(Code::UnknownRelation, &name.at, format!("unknown relation `{text}`"))
        };
        Err(Fault::from(match self.names.get(&**text) {
            Some(&(Meaning::Relation(relation, view), _)) => return Ok((relation, view)),
            Some((Meaning::Broken, _)) => return Err(Fault::Reported),
            Some((Meaning::Query, query)) => {
                unknown().label(&query.at, "this is a query, which a path cannot read")
            }
            Some(&(Meaning::Outside(id), _)) => {
                unknown().help(format!("in rules it is called `{}`", self.written[id].name.text))
            }
            None if self.tree.partial || self.tree.doubtful.contains(text) => {
                return Err(Fault::Reported);
            }
            None => {
                let known = self.names.iter().filter_map(|(&name, (meaning, _))| {
                    matches!(meaning, Meaning::Relation(..) | Meaning::Broken).then_some(name)
                });
                let found = suggest(unknown(), text, known);
                match found.helps().is_empty() {
                    true => found.help(format!("declare it: `relation {text}(…);`")),
                    false => found,
                }
            }
        }))
    }

    pub fn resolve<'t>(&'t self, atom: &'t tree::Atom) -> Result<Resolved<'t>> {
        let (relation, view) = self.look_up(&atom.name)?;
        let relation = if atom.is_opposite { self.opposites[&relation] } else { relation };
        let Relation { columns, views, at, .. } = &self.relations[relation];
        let kind = view.map(|view| &views[view].kind);
        let wanted = columns.len() + usize::from(kind == Some(&ViewKind::Root));
        if atom.terms.len() != wanted {
            return Err(arity(atom, wanted, at).into());
        }
        let mut terms: Vec<_> = atom.terms.iter().collect();
        let frame = match kind {
            None => (!columns.is_empty()).then_some(0),
            Some(ViewKind::Inverse(order)) => {
                order.iter().zip(&atom.terms).for_each(|(&column, term)| terms[column] = term);
                Some(order[0])
            }
            Some(ViewKind::Root) if terms.remove(0).text == "()" => None,
            Some(ViewKind::Root) => {
                let message = format!("`{}` is a slot of the root frame, `()`", atom.name.text);
                return Err(Diagnostic::new(Code::Type, &atom.terms[0].at, message).into());
            }
        };
        let terms = terms.into_iter().zip(columns.iter().map(|column| &column.ty)).collect();
        Ok(Resolved { relation, view, frame, terms })
    }
}

fn arity(atom: &tree::Atom, wanted: usize, declared: &Location) -> Diagnostic {
    let (name, given) = (&atom.name.text, atom.terms.len());
    let plural = if wanted == 1 { "" } else { "s" };
    let message = format!("`{name}` takes {wanted} argument{plural}, but is given {given}");
    Diagnostic::new(Code::Arity, &atom.at, message).label(declared, "declared here")
}

fn columns(
    list: &[(Option<Name>, tree::Type)],
    aliases: &Aliases,
    errors: &mut Vec<Diagnostic>,
) -> Option<Vec<Column>> {
    report(limits::columns(list.iter().map(|(_, ty)| &ty.at)), errors)?;
    let mut seen = BTreeMap::new();
    let mut columns = Vec::new();
    for (name, ty) in list {
        if let Some(name) = name
            && let Some(first) = seen.insert(spelling::ident(&name.text), &name.at)
        {
            errors.push(duplicate(&format!("column `{}`", name.text), &name.at, first));
        }
        let name = name.as_ref().map(|name| name.text.clone());
        columns.push(
            report(types::written(ty), errors).map(|ty| Column { name, ty: aliases.resolve(ty) }),
        );
    }
    columns.into_iter().collect()
}

/// A query or a view has no second spelling, as a relation has.
fn spelt(name: &Name) -> Result<()> {
    if spelling::ident(&name.text).unraw() == name.text {
        return Ok(());
    }
    let message = format!("`{}` cannot be the name of a method", name.text);
    Err(Diagnostic::new(Code::Syntax, &name.at, message).help("choose another name").into())
}

fn nameable(name: &Name) -> Result<()> {
    if name.text.is_empty() || name.text.contains(|c: char| c.is_control() || "/\\".contains(c)) {
        let message = "this cannot be the name of a relation, since files are named after it";
        return Err(Diagnostic::new(Code::Syntax, &name.at, message).into());
    }
    if name.text.starts_with('~') {
        let message = "a name cannot start with `~`, which negates a relation";
        return Err(Diagnostic::new(Code::Syntax, &name.at, message).into());
    }
    Ok(())
}

fn fits(name: &Name, kind: &ViewKind, arity: usize) -> Result<()> {
    let ViewKind::Inverse(order) = kind else { return Ok(()) };
    if arity >= 2 && order.len() == arity && (0..arity).all(|column| order.contains(&column)) {
        return Ok(());
    }
    let Name { text, at } = name;
    if arity < 2 {
        let message = "only a relation with two or more columns has an inverse";
        return Err(Diagnostic::new(Code::Arity, at, message).into());
    }
    let example: Vec<_> = (1..arity).chain([0]).map(|column| column.to_string()).collect();
    let message = format!("`{text}` must list each of the columns 0 to {} once", arity - 1);
    let help = format!("for example, `#[inverse({text}({}))]`", example.join(", "));
    Err(Diagnostic::new(Code::Arity, at, message).help(help).into())
}
