//! Which opposites a program needs, and `false` heads and contrapositives as plain rules.

use std::collections::BTreeSet;

use super::either;
use super::schema::Schema;
use crate::diagnostic::{Code, Diagnostic};
use crate::order::flow::{self, Vars};
use crate::program::{
    Arrow, Atom, Column, Relation, RelationId, RelationKind, Rule, Step, Term, VarId,
};
use crate::source::Location;
use crate::syntax::tree::{self, Connective, Tree};

/// The relations and views whose opposite the program needs.
pub fn negated(tree: &Tree) -> BTreeSet<&str> {
    let atoms = |path| tree::all_steps(path).into_iter().filter_map(tree::Step::atom);
    let (mut written, mut implied): (Vec<_>, _) = (tree.facts.iter().collect(), Vec::new());
    written.extend(tree.queries.iter().flat_map(|query| atoms(&query.clause.path)));
    for tree::Rule { heads, clause, .. } in &tree.rules {
        written.extend(atoms(&clause.path).chain(&heads.atoms));
        let is_contraposed = clause.attributes.contrapositive.is_some();
        if is_contraposed || heads.connective == Connective::Any {
            implied.extend(&heads.atoms);
        }
        if is_contraposed {
            implied.extend(either::unnested(&clause.path).into_iter().filter_map(tree::Step::atom));
        }
    }
    let written = written.into_iter().filter(|atom| atom.is_opposite);
    written.chain(implied).map(|atom| atom.name.text.as_str()).collect()
}

pub fn denied(atom: &Atom, schema: &Schema) -> Atom {
    Atom { relation: schema.opposites[&atom.relation], view: None, ..atom.clone() }
}

/// The relation that a `false` rule concludes, and its head. `witness` are typed variables.
pub fn falsum(rule: &Rule, witness: &[VarId], id: RelationId, at: &Location) -> (Relation, Atom) {
    let column = |&var: &VarId| {
        let variable = &rule.variables[var];
        let name = syn::ext::IdentExt::unraw(&variable.name).to_string();
        Some(Column { name: Some(name), ty: variable.ty.clone()? })
    };
    let columns = witness.iter().filter_map(column).collect();
    let terms = witness.iter().copied().map(Term::Var).collect();
    (
        Relation::plain("false".into(), RelationKind::Falsum, columns, &rule.at),
        Atom { relation: id, view: None, terms, at: at.clone() },
    )
}

/// For each proposition of the path, the rule that denies it where the rest of the path holds and
/// the conclusion is known to be false.
pub fn contrapositives(
    rule: &Rule,
    connective: Connective,
    schema: &Schema,
    warnings: &mut Vec<Diagnostic>,
) -> Vec<Rule> {
    // The conclusion is false if every head of one of these is.
    let refutations: Vec<&[Atom]> = match connective {
        Connective::All => rule.heads.chunks(1).collect(),
        Connective::Any | Connective::False => vec![&rule.heads],
    };
    let mut made = Vec::new();
    for (position, step) in rule.body.iter().enumerate() {
        let Step::Query(premise) = step else { continue };
        for heads in &refutations {
            let denials = heads.iter().map(|head| Step::Query(denied(head, schema)));
            let rest = rule.body[..position].iter().chain(&rule.body[position + 1..]);
            let (heads, body) = (vec![denied(premise, schema)], denials.chain(rest.cloned()));
            let turned =
                Rule { arrow: Arrow::Datalog, heads, body: body.collect(), ..rule.clone() };
            match flow::first_unbound(&turned.heads, &turned.body, Vars::new()) {
                None => made.push(turned),
                Some(var) => warnings.push(left_out(premise, &turned.mention(var).name)),
            }
        }
    }
    made
}

fn left_out(premise: &Atom, unbound: &str) -> Diagnostic {
    let message = format!("no contrapositive denies this: nothing else gives `{unbound}` a value");
    Diagnostic::new(Code::Incomplete, &premise.at, message)
        .help("add a proposition that lists its values, or write `#[allow(incomplete)]`")
}
