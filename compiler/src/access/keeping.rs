//! Refuses what does not fit a relation that keeps only some facts.

use crate::diagnostic::{Code, Diagnostic};
use crate::program::{Arrow, Keeping, Merge, Operator, Program, RelationId, Rule, Step, Type};

pub fn check(program: &Program, errors: &mut Vec<Diagnostic>) {
    errors.extend(program.relations.ids().filter_map(|id| declaration(program, id)));
    errors.extend(program.rules.iter().filter_map(drops_what_it_reads));
    let heads = program.rules.iter().flat_map(|rule| &rule.heads).map(|it| (it.relation, &it.at));
    for (id, at) in heads.chain(program.facts.iter().map(|fact| (fact.relation, &fact.at))) {
        if let Some(source) = program.relations[id].keeps.asserted_of {
            let [name, source] = [id, source].map(|id| &program.relations[id].name);
            let message = format!("`{name}` holds only what is asserted into `{source}`");
            errors.push(Diagnostic::new(Code::Syntax, at, message));
        }
    }
}

fn declaration(program: &Program, id: RelationId) -> Option<Diagnostic> {
    let relation = &program.relations[id];
    let (name, keeps) = (&relation.name, &relation.keeps);
    let error = |code, message: String| Some(Diagnostic::new(code, &relation.at, message));
    let types = |id: RelationId| program.relations[id].columns.iter().map(|column| &column.ty);
    let drops = |rule: &Rule| rule.drops && rule.heads.iter().any(|head| head.relation == id);
    let ways = [
        (keeps.asserted_of.is_some(), "`#[asserted]`"),
        (matches!(keeps.merge, Some((Merge::Extreme(_), _))), "`#[min]` or `#[max]`"),
        (matches!(keeps.merge, Some((Merge::Join(_), _))), "`#[lattice]`"),
        (keeps.equivalence, "an equivalence"),
        (!keeps.choices.is_empty(), "a choice"),
        (keeps.limit.is_some() && keeps.equivalence, "a limit on its size"),
        (*keeps != Keeping::default() && program.rules.iter().any(drops), "subsumption"),
    ];
    let mut ways = ways.into_iter().filter(|(is_used, _)| *is_used).map(|(_, way)| way);
    if let (Some(one), Some(other)) = (ways.next(), ways.next()) {
        return error(Code::Unsupported, format!("`{name}` cannot combine {one} with {other}"));
    }
    if let Some(source) = keeps.asserted_of {
        let other = &program.relations[source];
        let earlier = program.relations.find(|it| it.keeps.copies(source, keeps.with_lemmas));
        if let Some(earlier) = earlier.filter(|&it| it < id).map(|it| &program.relations[it]) {
            let message = format!("`{}` has the asserted facts of `{}`", earlier.name, other.name);
            return error(Code::Duplicate, format!("{message} already"));
        } else if other.keeps.asserted_of.is_some() {
            return error(Code::Syntax, format!("nothing can be asserted into `{}`", other.name));
        } else if !relation.inputs.is_empty() {
            return error(
                Code::Syntax,
                format!("`{name}` cannot be an input, as `{}` can", other.name),
            );
        } else if !types(id).eq(types(source)) {
            return error(
                Code::Type,
                format!("`{name}` must have the columns of `{}`", other.name),
            );
        }
    }
    if keeps.equivalence && !matches!(&relation.columns[..], [one, other] if one.ty == other.ty) {
        let code = if relation.columns.len() == 2 { Code::Type } else { Code::Arity };
        return error(code, format!("the equivalence `{name}` must have two columns of one type"));
    }
    let Some((Merge::Join(join), column)) = &keeps.merge else { return None };
    let ty = &relation.columns[*column].ty;
    let found = error(Code::Type, format!("`#[lattice]` cannot join `{ty}`"))?;
    let lacks_trait = matches!(ty, Type::Symbol | Type::Char | Type::Float | Type::Record);
    (lacks_trait && join.operator() == Some(&Operator::Join)).then(|| {
        found.help("write `#[min]` or `#[max]`, or use a type that implements `allog::Lattice`")
    })
}

fn drops_what_it_reads(rule: &Rule) -> Option<Diagnostic> {
    let is_read = |head| rule.body.iter().filter_map(Step::atom).any(|atom| atom.is(head));
    let fits = rule.arrow != Arrow::IfNeeded && matches!(&rule.heads[..], [head] if is_read(head));
    (rule.drops && !fits).then(|| {
        let message = "a `#[drop]` rule must be `:-` or `->`, with one head that its body also has";
        Diagnostic::new(Code::Syntax, &rule.at, message)
            .help("for example, `#[drop] r(x, a) :- r(x, a), r(x, b), b < a;`")
    })
}
