//! Types that are spelt differently, and that a program needs to be the same.
//!
//! Only rustc knows whether `Cost` is `u32`. So where a variable stands in a column of each, we take
//! it that it is, and check the program again with one spelling for both. Generated code has rustc
//! confirm each such [`Equation`].

use std::cell::RefCell;
use std::collections::BTreeMap;

use super::Result;
use super::schema::Schema;
use super::types::{self, Structure, shown};
use crate::diagnostic::{Code, Diagnostic};
use crate::program::{Equation, Place, Program, Type};

#[derive(Default)]
pub struct Aliases {
    /// The spelling that stands for each other one.
    chosen: BTreeMap<Type, Type>,
    /// What the running check has asked for beyond that.
    asked: RefCell<Vec<Equation>>,
}

impl Aliases {
    pub fn resolve(&self, ty: Type) -> Type {
        self.chosen.get(&ty).cloned().unwrap_or(ty)
    }

    /// Requires two types to be the same. If they are not, the error is `fault`.
    pub fn equate(&self, types: [&Type; 2], fault: impl FnOnce() -> Diagnostic) -> Result<()> {
        if types[0] == types[1] {
            return Ok(());
        }
        if !types::may_be_same(types[0], types[1]) {
            return Err(fault().into());
        }
        self.asked.borrow_mut().push(Equation { types: types.map(Type::clone), fault: fault() });
        Ok(())
    }

    /// Says whether the equation is news, and can hold beside those before it.
    fn adopt(&mut self, equation: &Equation) -> bool {
        let mut types = equation.types.clone().map(|ty| self.resolve(ty));
        if types[0] == types[1] || !types::may_be_same(&types[0], &types[1]) {
            return false;
        }
        // The compiler can do more with a type that it can see into.
        types.sort_by_key(|ty| matches!(types::structure(ty), Structure::Unknown));
        let [kept, other] = types;
        self.chosen.values_mut().filter(|it| **it == other).for_each(|it| *it = kept.clone());
        self.chosen.insert(other, kept);
        true
    }
}

/// Runs `check` until it asks for no new equation.
pub fn settle(
    errors: &mut Vec<Diagnostic>,
    check: impl Fn(&Aliases, &mut Vec<Diagnostic>) -> Program,
) -> Program {
    let (mut aliases, mut found, mut equations) = (Aliases::default(), Vec::new(), Vec::new());
    let mut program = check(&aliases, &mut found);
    if aliases.asked.get_mut().is_empty() {
        errors.extend(found);
        return program;
    }
    let (spelt, at_first) = (declared_types(&program), found.clone());
    while !aliases.asked.get_mut().is_empty() {
        equations.extend(aliases.asked.take().into_iter().filter(|it| aliases.adopt(it)));
        found.clear();
        program = check(&aliases, &mut found);
    }
    for fault in found.iter_mut().filter(|it| it.code == Code::Type) {
        match at_first
            .iter()
            .find(|it| it.at.extent() == fault.at.extent() && it.code == fault.code)
        {
            Some(as_written) => fault.clone_from(as_written),
            None => explain(fault, &equations, &aliases),
        }
    }
    errors.extend(found);
    let is_replaced = |(_, ty): &(Place, Type)| aliases.chosen.contains_key(ty);
    program.signature.spellings = spelt.into_iter().filter(is_replaced).collect();
    program.signature.equations = equations;
    program
}

/// Tells why an error names a type that the user did not write there.
fn explain(fault: &mut Diagnostic, equations: &[Equation], aliases: &Aliases) {
    for Equation { types, fault: cause } in equations {
        let chosen = shown(&aliases.resolve(types[0].clone()));
        if fault.message.contains(&format!("`{chosen}`")) {
            let [one, other] = types.each_ref().map(shown);
            let label = format!("this needs `{one}` and `{other}` to be the same type");
            fault.labels.push((cause.at.clone(), label));
        }
    }
}

/// The type of each column, and of each variable of a query.
fn declared_types(program: &Program) -> Vec<(Place, Type)> {
    let mut all = Vec::new();
    for relation in &program.relations {
        for (at, column) in relation.columns.iter().enumerate() {
            all.push((Place::Column(relation.name.clone(), at), column.ty.clone()));
        }
    }
    for query in &program.queries {
        for variable in &query.rule.variables {
            let place = Place::Variable(query.name.clone(), variable.name.to_string());
            all.extend(variable.ty.clone().map(|ty| (place, ty)));
        }
    }
    all
}

/// Asks for the equations that attributes need. Those that cannot hold are refused later.
pub fn of_attributes(schema: &Schema) {
    for relation in &schema.relations {
        let copied = relation.keeps.asserted_of.map(|id| &schema.relations[id].columns[..]);
        let turned = relation.columns.get(1..).filter(|_| relation.keeps.equivalence);
        for (own, other) in relation.columns.iter().zip(copied.or(turned).unwrap_or_default()) {
            let _ = schema.aliases.equate([&own.ty, &other.ty], || {
                let (name, own, other) = (&relation.name, shown(&own.ty), shown(&other.ty));
                let message = format!("`{name}` needs `{own}` and `{other}` to be the same type");
                Diagnostic::new(Code::Type, &relation.at, message)
            });
        }
    }
}
