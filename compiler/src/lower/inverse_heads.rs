//! `<-` rules whose head is an inverse slot.
//!
//! A goal is a slot of the relation's own frame, so such a rule runs as a `:-` rule would.

use std::borrow::Cow;

use super::orient;
use crate::diagnostic::{Code, Diagnostic};
use crate::order::flow;
use crate::program::{Arrow, Program, Rule};

pub fn as_datalog<'a>(program: &'a Program, errors: &mut Vec<Diagnostic>) -> Cow<'a, Program> {
    let mut turned = Cow::Borrowed(program);
    for (id, rule) in program.rules.iter().enumerate() {
        let (Arrow::IfNeeded, [head]) = (rule.arrow, &rule.heads[..]) else { continue };
        let relation = &program.relations[head.relation];
        if head.given_column(relation) == 0 {
            continue;
        }
        let body: Vec<_> = rule.body.iter().map(orient::reversible).collect();
        if flow::stands_alone(&rule.heads, &body) {
            turned.to_mut().rules[id] = Rule { arrow: Arrow::Datalog, body, ..rule.clone() };
        } else {
            let message = "a rule for an inverse slot must list the frames for which it holds";
            let help =
                format!("add a proposition that does, or conclude `{}` itself", relation.name);
            errors.push(Diagnostic::new(Code::UnboundVariable, &head.at, message).help(help));
            turned.to_mut().rules[id].heads.clear();
        }
    }
    if let Cow::Owned(turned) = &mut turned {
        turned.rules.retain(|rule| !rule.heads.is_empty());
    }
    turned
}
