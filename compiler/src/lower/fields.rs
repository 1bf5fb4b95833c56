//! Lets a goal pass through the fields of a record.
//!
//! A `.dl` rule that joins on a field reads a helper relation of the records in one column, and
//! their fields. Where a backward rule knows the record it takes it apart instead, and needs no
//! such relation. A rule that builds its frame from fields takes the frame of its goal apart too.

use super::state::State;
use crate::program::{Atom, Operator, Pattern, PatternForm, Rule, Step, Term, VarId, Variable};

impl State<'_> {
    /// The step that takes a record apart, if `atom` reads its fields. The rule has another
    /// proposition that holds the record, so the two say the same.
    pub fn unpacking(&self, atom: &Atom, variables: &[Variable]) -> Option<Step> {
        self.program.relations[atom.relation].holds_fields.then_some(())?;
        let branch = self.rules(atom.relation).flat_map(|rule| &rule.body).find_map(|step| {
            let Step::Let(Pattern { form: PatternForm::Record { branch, .. }, .. }, _) = step
            else {
                return None;
            };
            Some(branch.clone())
        })?;
        let vars: Vec<VarId> = atom.terms.iter().map(Term::var).collect::<Option<_>>()?;
        let is_distinct = (0..vars.len()).all(|at| !vars[..at].contains(&vars[at]));
        let fields = vars[1..].iter().map(|&var| (!variables[var].anonymous).then_some(var));
        let pattern = record(branch, fields, variables)?;
        is_distinct.then_some(Step::Unify { whole: vars[0], pattern, build: None })
    }

    /// Replaces each of the `known` propositions by its [`Self::unpacking`].
    pub fn unpack(&self, steps: &mut [Step], known: &[Atom], variables: &[Variable]) {
        for step in steps {
            match step {
                Step::Query(atom) if known.iter().any(|it| it.is(atom)) => {
                    *step = self.unpacking(atom, variables).unwrap_or_else(|| step.clone());
                }
                Step::Not(path) | Step::Aggregate { path, .. } | Step::Alternative(path) => {
                    self.unpack(&mut path.steps, known, variables);
                }
                _ => {}
            }
        }
    }
}

/// If a rule builds the record `whole` from variables, a step that gives those back.
pub fn taking_apart(rule: &Rule, whole: VarId) -> Option<Step> {
    rule.body.iter().find_map(|step| {
        let Step::Let(result, value) = step else { return None };
        let Some(Operator::Record(branch)) = value.operator() else { return None };
        let vars = Vec::from_iter(value.operands().iter().map(|operand| operand.var()));
        let fields = (0..vars.len()).map(|at| vars[at].filter(|_| !vars[..at].contains(&vars[at])));
        let pattern = record(branch.clone(), fields, &rule.variables)?;
        (result.var() == Some(whole) && !pattern.binds.is_empty()).then_some(Step::Unify {
            whole,
            pattern,
            build: None,
        })
    })
}

/// The pattern of a record, unless the type of a field is unknown.
pub fn record(
    branch: Option<String>,
    fields: impl Iterator<Item = Option<VarId>>,
    variables: &[Variable],
) -> Option<Pattern> {
    let field = |var: Option<VarId>| match var {
        Some(var) => Some(Some((var, variables[var].ty.clone()?))),
        None => Some(None),
    };
    let fields: Vec<_> = fields.map(field).collect::<Option<_>>()?;
    let binds = fields.iter().flatten().map(|&(var, _)| var).collect();
    Some(Pattern { form: PatternForm::Record { branch, fields }, binds })
}
