//! The declared types, and which lie below which.

use std::collections::BTreeMap;

use super::{Table, distinct};
use crate::diagnostic::{Code, Diagnostic};
use crate::graph;
use crate::program::{Branch, FieldType, Integer, Record, RecordType, RecordTypes, Scalar, Type};
use crate::souffle::tree::{Column, Definition, Name, Tree, TypeDeclaration};
use crate::souffle::{Fault, Result};

/// What every type comes down to.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Primitive {
    Number,
    Unsigned,
    Float,
    Symbol,
    /// A record type or an algebraic data type.
    Record,
}

impl Primitive {
    /// In order of preference, where a constant could be of several.
    pub const ALL: [Self; 5] =
        [Self::Number, Self::Unsigned, Self::Float, Self::Symbol, Self::Record];

    pub fn name(self) -> &'static str {
        match self {
            Self::Number => "number",
            Self::Unsigned => "unsigned",
            Self::Float => "float",
            Self::Symbol => "symbol",
            Self::Record => "record",
        }
    }

    pub fn of(value: &Scalar) -> Self {
        match value {
            Scalar::Number(_) => Self::Number,
            Scalar::Unsigned(_) => Self::Unsigned,
            Scalar::Float(_) => Self::Float,
            Scalar::Symbol(_) => Self::Symbol,
            Scalar::Record(_) => Self::Record,
        }
    }

    pub fn is_numeric(self) -> bool {
        !matches!(self, Self::Symbol | Self::Record)
    }

    /// 0, the empty symbol or `nil`.
    pub fn zero(self) -> Scalar {
        match self {
            Self::Number => Scalar::Number(0),
            Self::Unsigned => Scalar::Unsigned(0),
            Self::Float => Scalar::Float(0.0),
            Self::Symbol => Scalar::Symbol(String::new()),
            Self::Record => Scalar::Record(Record::Nil),
        }
    }

    /// The type of a column or a variable in the checked program.
    pub fn ty(self) -> Type {
        match self {
            Self::Number => Type::Integer(Integer::I64),
            Self::Unsigned => Type::Integer(Integer::U64),
            Self::Float => Type::Float,
            Self::Symbol => Type::Symbol,
            Self::Record => Type::Record,
        }
    }
}

/// A position among the types. An alias has that of the type it stands for.
pub type TypeId = usize;

struct Entry<'a> {
    name: &'a str,
    primitive: Primitive,
    /// What it is a subtype of.
    base: Option<TypeId>,
    /// The types of its union, none of them a union; or else itself.
    members: Vec<TypeId>,
    definition: Option<&'a Definition>,
}

pub struct Types<'a> {
    all: Vec<Entry<'a>>,
    names: Table<'a, TypeId>,
    branches: Table<'a, (TypeId, &'a [Column])>,
}

impl<'a> Types<'a> {
    pub fn new(tree: &'a Tree, errors: &mut Vec<Diagnostic>) -> Self {
        let (names, branches) =
            (Table::new("type", Code::Type, tree), Table::new("branch", Code::Type, tree));
        let mut types = Self { all: Vec::new(), names, branches };
        for primitive in Primitive::ALL.into_iter().filter(|&it| it != Primitive::Record) {
            let id = types.add(primitive.name(), primitive, None);
            types.names.insert(primitive.name(), Some(id));
        }
        let mut declared = distinct(&tree.types, "type", |it| &it.name, errors);
        declared.retain(|TypeDeclaration { name, .. }| {
            let is_built_in = types.names.contains(name);
            if is_built_in {
                let message = format!("type `{}` is built in", name.text);
                errors.push(Diagnostic::new(Code::Duplicate, &name.at, message));
            }
            !is_built_in
        });
        declared.iter().for_each(|it| types.names.insert(&it.name.text, None));
        types.define_all(&declared, errors);
        types.check_fields(&declared, errors);
        types
    }

    fn add(
        &mut self,
        name: &'a str,
        primitive: Primitive,
        definition: Option<&'a Definition>,
    ) -> TypeId {
        let id = self.all.len();
        self.all.push(Entry { name, primitive, base: None, members: vec![id], definition });
        id
    }

    /// Each after those that it is defined by. Fields do not count, so records may be recursive.
    fn define_all(&mut self, declared: &[&'a TypeDeclaration], errors: &mut Vec<Diagnostic>) {
        let positions: BTreeMap<_, _> = declared.iter().map(|it| &it.name.text).zip(0..).collect();
        let needs = |it: &&TypeDeclaration| {
            let names = match &it.definition {
                Definition::Subtype(base) => std::slice::from_ref(base),
                Definition::Union(members) => members,
                _ => &[],
            };
            names.iter().filter_map(|name| positions.get(&name.text).copied()).collect()
        };
        let edges: Vec<Vec<usize>> = declared.iter().map(needs).collect();
        for component in graph::components(&edges) {
            let first = component[0];
            let name = &declared[first].name;
            if component.len() > 1 || edges[first].contains(&first) {
                let message = format!("type `{}` is defined in terms of itself", name.text);
                errors.push(Diagnostic::new(Code::Type, &name.at, message));
            } else {
                let id = self.define(declared[first]).map_err(|fault| fault.report(errors));
                self.names.insert(&name.text, id.ok());
            }
        }
    }

    fn define(
        &mut self,
        TypeDeclaration { name, definition }: &'a TypeDeclaration,
    ) -> Result<TypeId> {
        let refuse =
            |at: &Name, message: String| Err(Diagnostic::new(Code::Type, &at.at, message).into());
        match definition {
            Definition::Broken => Err(Fault::Reported),
            Definition::Record(_) | Definition::Sum(_) => {
                Ok(self.add(&name.text, Primitive::Record, Some(definition)))
            }
            Definition::Subtype(written) => {
                let base = self.names.get(written).copied()?;
                let primitive = self.primitive(base);
                if primitive == Primitive::Record || self.all[base].members != [base] {
                    let what = if primitive == Primitive::Record { "record type" } else { "union" };
                    return refuse(
                        written,
                        format!("the {what} `{}` has no subtypes", written.text),
                    );
                }
                let id = self.add(&name.text, primitive, None);
                self.all[id].base = Some(base);
                Ok(id)
            }
            Definition::Union(written) => {
                let first = self.names.get(&written[0]).copied()?;
                let (primitive, mut members) = (self.primitive(first), Vec::new());
                for member in written {
                    let id = self.names.get(member).copied()?;
                    let other = self.primitive(id);
                    if id != first && [primitive, other].contains(&Primitive::Record) {
                        return refuse(member, "a union cannot hold a record type".into());
                    } else if other != primitive {
                        let (one, other) = (primitive.name(), other.name());
                        return refuse(member, format!("a union cannot mix `{one}` and `{other}`"));
                    }
                    members.extend(&self.all[id].members);
                }
                members.sort_unstable();
                members.dedup();
                if members == self.all[first].members {
                    return Ok(first);
                }
                let id = self.add(&name.text, primitive, None);
                self.all[id].members = members;
                Ok(id)
            }
        }
    }

    fn check_fields(&mut self, declared: &[&'a TypeDeclaration], errors: &mut Vec<Diagnostic>) {
        let mut branches = Vec::new();
        for declaration in declared {
            let Ok(&id) = self.names.get(&declaration.name) else { continue };
            for (name, fields) in forms(&declaration.definition) {
                distinct(fields, "field", |it| &it.name, errors);
                let faults = fields.iter().filter_map(|field| self.names.get(&field.ty).err());
                faults.for_each(|fault| fault.report(errors));
                branches.extend(name.map(|name| (name, id, fields)));
            }
        }
        for (name, id, fields) in distinct(branches, "branch", |it| it.0, errors) {
            self.branches.insert(&name.text, Some((id, fields)));
        }
    }

    pub fn named(&self, name: &Name) -> Result<TypeId> {
        self.names.get(name).copied()
    }

    pub fn name(&self, id: TypeId) -> &'a str {
        self.all[id].name
    }

    pub fn primitive(&self, id: TypeId) -> Primitive {
        self.all[id].primitive
    }

    /// The types of the fields of a record type, which an algebraic data type lacks.
    pub fn fields(&self, id: TypeId) -> Option<Result<Vec<TypeId>>> {
        match self.all[id].definition? {
            Definition::Record(fields) => Some(self.of_fields(fields)),
            _ => None,
        }
    }

    /// The type that has this branch, and the types of its fields.
    pub fn branch(&self, name: &Name) -> Result<(TypeId, Vec<TypeId>)> {
        let (id, fields) = *self.branches.get(name)?;
        Ok((id, self.of_fields(fields)?))
    }

    fn of_fields(&self, fields: &[Column]) -> Result<Vec<TypeId>> {
        fields.iter().map(|field| self.named(&field.ty).or(Err(Fault::Reported))).collect()
    }

    pub fn members(&self, id: TypeId) -> &[TypeId] {
        &self.all[id].members
    }

    /// Whether every value of `member`, which is no union, is one of `members`.
    pub fn is_among(&self, member: TypeId, members: &[TypeId]) -> bool {
        std::iter::successors(Some(member), |&id| self.all[id].base).any(|id| members.contains(&id))
    }

    pub fn is_subtype(&self, id: TypeId, of: TypeId) -> bool {
        self.members(id).iter().all(|&member| self.is_among(member, self.members(of)))
    }

    /// The types of a relation with these columns, if one of them holds records.
    pub fn describe(&self, columns: &[TypeId]) -> Option<RecordTypes> {
        // The record types that have been met, in the order of their positions.
        let mut met = Vec::new();
        let field_type = |id: TypeId, met: &mut Vec<TypeId>| match self.primitive(id) {
            Primitive::Number => FieldType::Number,
            Primitive::Unsigned => FieldType::Unsigned,
            Primitive::Float => FieldType::Float,
            Primitive::Symbol => FieldType::Symbol,
            Primitive::Record => {
                FieldType::Record(met.iter().position(|&it| it == id).unwrap_or_else(|| {
                    met.push(id);
                    met.len() - 1
                }))
            }
        };
        let columns = columns.iter().map(|&id| field_type(id, &mut met)).collect();
        let mut types = Vec::new();
        while let Some(&id) = met.get(types.len()) {
            let mut branches = Vec::new();
            for (name, fields) in forms(self.all[id].definition?) {
                let typed = fields.iter().zip(self.of_fields(fields).ok()?);
                let fields = typed.map(|(it, id)| (it.name.text.clone(), field_type(id, &mut met)));
                branches.push(Branch {
                    name: name.map(|it| it.text.clone()),
                    fields: fields.collect(),
                });
            }
            types.push(RecordType { name: self.name(id).to_owned(), branches });
        }
        (!types.is_empty()).then_some(RecordTypes { columns, types })
    }
}

/// The branches of a type, or its one form without a name.
fn forms(definition: &Definition) -> Vec<(Option<&Name>, &[Column])> {
    match definition {
        Definition::Record(fields) => vec![(None, fields)],
        Definition::Sum(branches) => {
            branches.iter().map(|(name, it)| (Some(name), &it[..])).collect()
        }
        _ => Vec::new(),
    }
}
