//! Resolves the attributes that say which facts a relation keeps.

use super::schema::Schema;
use super::{Result, report};
use crate::diagnostic::{Code, Diagnostic, suggest};
use crate::program::{Keeping, Merge, Relation, RelationKind};
use crate::syntax::keeping::Keep;
use crate::syntax::tree::{Name, Tree};

pub fn resolve(tree: &Tree, schema: &mut Schema, errors: &mut Vec<Diagnostic>) {
    for written in &tree.relations {
        let Ok((id, None)) = schema.look_up(&written.name) else { continue };
        let mut keeps = schema.relations[id].keeps.clone();
        for (word, keep) in &written.attributes.keeps {
            report(add(&mut keeps, word, keep, &schema.relations[id], schema), errors);
        }
        if keeps.asserted_of.is_some() {
            schema.relations[id].kind = RelationKind::Helper;
        }
        schema.relations[id].keeps = keeps;
    }
}

fn add(to: &mut Keeping, word: &Name, keep: &Keep, of: &Relation, schema: &Schema) -> Result<()> {
    let is_repeated = match keep {
        Keep::Asserted(name, with_lemmas) => {
            let (source, view) = schema.look_up(name)?;
            if view.is_some() {
                let message = format!("`{}` is another name for `{}`", name.text, {
                    &schema.relations[source].name
                });
                let found = Diagnostic::new(Code::Syntax, &name.at, message);
                return Err(found.help("name the relation itself").into());
            }
            to.with_lemmas = *with_lemmas;
            to.asserted_of.replace(source).is_some()
        }
        Keep::Best(extreme, name) => {
            let last = || of.columns.len().checked_sub(1);
            let column = name.as_ref().map(|name| column(of, name)).transpose()?.or_else(last);
            let message = format!("`#[{}]` needs a column to compare", word.text);
            let column = column.ok_or_else(|| Diagnostic::new(Code::Arity, &word.at, message))?;
            to.merge.replace((Merge::Extreme(*extreme), column)).is_some()
        }
        Keep::Lattice => {
            let message = "`#[lattice]` needs a column to join";
            let last =
                of.columns.last().ok_or_else(|| Diagnostic::new(Code::Arity, &word.at, message))?;
            to.merge.replace((Merge::by_trait(&last.ty), of.columns.len() - 1)).is_some()
        }
        Keep::Equivalence => std::mem::replace(&mut to.equivalence, true),
        Keep::Choice(names) => {
            to.choices.push(names.iter().map(|name| column(of, name)).collect::<Result<_>>()?);
            false
        }
        Keep::Limit(size) => to.limit.replace(*size).is_some(),
    };
    if is_repeated {
        let message = format!("`#[{}]` repeats or contradicts an earlier attribute", word.text);
        return Err(Diagnostic::new(Code::Duplicate, &word.at, message).into());
    }
    Ok(())
}

fn column(of: &Relation, name: &Name) -> Result<usize> {
    let names = || of.columns.iter().map(|column| column.name.as_deref());
    let numbered = name.text.parse().ok().filter(|&number| number < of.columns.len());
    numbered.or_else(|| names().position(|it| it == Some(&name.text))).ok_or_else(|| {
        let message = format!("`{}` has no column `{}`", of.name, name.text);
        let found = suggest(Diagnostic::new(Code::Arity, &name.at, message), &name.text, {
            names().flatten()
        });
        found.help("give a column's name, or its number counted from 0").into()
    })
}
