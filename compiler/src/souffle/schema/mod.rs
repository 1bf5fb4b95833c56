//! The declared types, relations and functors.

mod types;

use std::collections::{BTreeMap, BTreeSet};

pub use types::{Primitive, TypeId, Types};

use super::tree::{Directive, Mark, Name, RelationDeclaration, Tree};
use super::{Fault, Result};
use crate::diagnostic::{Code, Diagnostic, suggest};
use crate::directive::{self, Direction};
use crate::options::Options;
use crate::program::{Column, PerRelation, Relation, RelationId, RelationKind};
use crate::source::Location;

pub struct Signature {
    pub id: RelationId,
    pub columns: Vec<TypeId>,
    pub at: Location,
}

pub struct UserFunctor<'a> {
    pub parameters: Vec<TypeId>,
    pub result: TypeId,
    /// The Rust function, if the builder was given one.
    pub path: Option<&'a str>,
}

pub struct Schema<'a> {
    pub types: Types<'a>,
    pub relations: Table<'a, Signature>,
    pub functors: Table<'a, UserFunctor<'a>>,
    /// The `inline` relations that nothing but rules reads or fills.
    pub inline: BTreeSet<RelationId>,
    /// `.pragma "legacy"`, under which a type is as good as its subtypes.
    pub is_legacy: bool,
}

/// The declarations of one kind, by name.
pub struct Table<'a, T> {
    what: &'static str,
    code: Code,
    /// `None` marks a declaration with an error.
    entries: BTreeMap<&'a str, Option<T>>,
    broken: BTreeSet<&'a str>,
}

impl<'a, T> Table<'a, T> {
    fn new(what: &'static str, code: Code, tree: &'a Tree) -> Self {
        Self {
            what,
            code,
            entries: BTreeMap::new(),
            broken: tree.broken.iter().map(String::as_str).collect(),
        }
    }

    fn insert(&mut self, name: &'a str, entry: Option<T>) {
        self.entries.insert(name, entry);
    }

    fn contains(&self, name: &Name) -> bool {
        self.entries.contains_key(name.text.as_str())
    }

    pub fn get(&self, Name { text, at }: &Name) -> Result<&T> {
        if let Some(found) = self.entries.get(text.as_str()) {
            return found.as_ref().ok_or(Fault::Reported);
        }
        let instance = text.split('.').next().unwrap_or(text);
        if self.broken.contains(text.as_str()) || self.broken.contains(instance) {
            return Err(Fault::Reported);
        }
        let error =
            Diagnostic::new(self.code, at, format!("{} `{text}` is not declared", self.what));
        Err(suggest(error, text, self.entries.keys().copied()).into())
    }
}

/// The first declaration of each name.
pub fn distinct<'a, T>(
    items: impl IntoIterator<Item = T>,
    what: &str,
    name: impl Fn(&T) -> &'a Name,
    errors: &mut Vec<Diagnostic>,
) -> Vec<T> {
    let mut seen = BTreeMap::new();
    let is_first = |item: &T| {
        let Name { text, at } = name(item);
        let Some(first) = seen.get(text) else { return seen.insert(text, at).is_none() };
        let message = format!("{what} `{text}` is declared twice");
        errors.push(
            Diagnostic::new(Code::Duplicate, at, message).label(first, "first declared here"),
        );
        false
    };
    items.into_iter().filter(is_first).collect()
}

impl<'a> Schema<'a> {
    pub fn new(
        tree: &'a Tree,
        options: &'a Options,
        errors: &mut Vec<Diagnostic>,
    ) -> (Self, PerRelation<Relation>) {
        let mut schema = Self {
            types: Types::new(tree, errors),
            relations: Table::new("relation", Code::UnknownRelation, tree),
            functors: Table::new("functor", Code::Type, tree),
            inline: BTreeSet::new(),
            is_legacy: tree.is_legacy,
        };
        let mut relations = PerRelation::default();
        for declaration in distinct(&tree.relations, "relation", |it| &it.name, errors) {
            let signature = schema.declare(declaration, &mut relations, errors);
            schema.relations.insert(&declaration.name.text, signature);
        }
        for directive in &tree.directives {
            let outcome = schema.relations.get(&directive.relation).and_then(|signature| {
                let relation = &mut relations[signature.id];
                schema.inline.remove(&signature.id);
                apply(directive, relation, errors)
            });
            outcome.unwrap_or_else(|fault| fault.report(errors));
        }
        for it in distinct(&tree.functors, "functor", |it| &it.name, errors) {
            let types = schema.types_of(it.parameters.iter().chain([&it.result]), errors);
            let path = options.dialect.functors.get(&it.name.text).map(String::as_str);
            let functor = types.and_then(|mut parameters| {
                Some(UserFunctor { result: parameters.pop()?, parameters, path })
            });
            schema.functors.insert(&it.name.text, functor);
        }
        (schema, relations)
    }

    /// Reports every name that is no type.
    fn types_of<'n>(
        &self,
        names: impl Iterator<Item = &'n Name>,
        errors: &mut Vec<Diagnostic>,
    ) -> Option<Vec<TypeId>> {
        let found = names.map(|name| self.types.named(name).map_err(|it| it.report(errors)).ok());
        found.collect::<Vec<_>>().into_iter().collect()
    }

    fn declare(
        &mut self,
        RelationDeclaration { name, columns, qualifiers }: &RelationDeclaration,
        relations: &mut PerRelation<Relation>,
        errors: &mut Vec<Diagnostic>,
    ) -> Option<Signature> {
        distinct(columns, "column", |it| &it.name, errors);
        let types = self.types_of(columns.iter().map(|column| &column.ty), errors)?;
        let typed = (columns.iter().zip(&types)).map(|(column, &ty)| Column {
            name: Some(column.name.text.clone()),
            ty: self.types.primitive(ty).ty(),
        });
        let mut relation =
            Relation::plain(name.text.clone(), RelationKind::Declared, typed.collect(), &name.at);
        relation.records = self.types.describe(&types);
        relation.magic = qualifiers.magic;
        relation.keeps.equivalence = qualifiers.equivalence;
        for choice in &qualifiers.choices {
            let position = |Name { text, at }: &Name| {
                let position = columns.iter().position(|column| column.name.text == *text);
                let message = || format!("`{}` has no column `{text}`", name.text);
                errors
                    .extend(position.is_none().then(|| Diagnostic::new(Code::Type, at, message())));
                position
            };
            let key: BTreeSet<usize> = choice.iter().filter_map(position).collect();
            relation.keeps.choices.push(key.into_iter().collect());
        }
        let id = relations.next_id();
        if qualifiers.inline && !relation.keeps.is_selective() {
            self.inline.insert(id);
        }
        relations.push(relation);
        Some(Signature { id, columns: types, at: name.at.clone() })
    }
}

fn apply(it: &Directive, relation: &mut Relation, errors: &mut Vec<Diagnostic>) -> Result<()> {
    let (direction, list) = match it.mark {
        Mark::Input => (Direction::Input, &mut relation.inputs),
        Mark::Output => (Direction::Output, &mut relation.outputs),
        Mark::PrintSize => {
            relation.print_size = true;
            return Ok(());
        }
        Mark::LimitSize => {
            let given = it.settings.iter().rfind(|setting| setting.key == "n");
            let at = given.map_or(&it.relation.at, |setting| &setting.at);
            let missing =
                || Diagnostic::new(Code::Syntax, at, "`.limitsize` needs a size, as in `(n=100)`");
            relation.keeps.limit =
                Some(given.and_then(|it| it.value.parse().ok()).ok_or_else(missing)?);
            return Ok(());
        }
    };
    let io = directive::check(direction, &it.settings, relation.columns.len(), errors);
    if !list.contains(&io) {
        list.push(io);
    }
    Ok(())
}
