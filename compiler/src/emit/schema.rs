//! The static tables that tell the runtime about a program: its relations, indexes, strata and
//! tasks.
//!
//! They stand inside the generated module, which imports the runtime's types. The runtime finds an
//! entry by its position, so each table must keep the order of the plan.

use proc_macro2::{Literal, TokenStream};
use quote::{ToTokens, format_ident, quote};

use super::{Emitter, Shared, number, values};
use crate::options::Target;
use crate::plan::{
    Cell, DeltaRule, DomainId, Goals, IndexId, Live, Method, Role, RoutineId, Storage, Stratum, Via,
};
use crate::program::{RelationId, RelationKind, Type, ViewKind};

pub(super) fn slice<T, U: ToTokens>(
    items: impl IntoIterator<Item = T>,
    each: impl FnMut(T) -> U,
) -> TokenStream {
    let items = items.into_iter().map(each);
    quote!(&[#(#items),*])
}

/// The variant of the runtime's enum that has the name of ours.
fn variant(value: impl std::fmt::Debug) -> syn::Ident {
    format_ident!("{}", format!("{value:?}").split('(').next().unwrap_or_default())
}

impl Emitter<'_> {
    pub(super) fn schema(&self) -> TokenStream {
        let (plan, Shared { program, live: tasks, reasoning, .. }) = (self.plan, self.shared);
        let (name, visible) = (plan.program.name.to_string(), plan.program.relations.len());
        let relations = slice(plan.program.relations.ids(), |id| self.describe_relation(id));
        let hidden = slice(plan.relations.ids().skip(visible), |id| self.describe_relation(id));
        let domains = slice(&plan.store.domains, |domain| {
            let at = number(domain.number);
            match domain.storage {
                Storage::Symbols => {
                    let constants = slice(&domain.constants, |it| self.constant(it));
                    quote!(Domain::Symbols { number: #at, constants: #constants })
                }
                Storage::Words => {
                    let constants =
                        slice(&domain.constants, |it| Literal::u64_unsuffixed(values::word(it)));
                    quote!(Domain::Words { number: #at, constants: #constants })
                }
                Storage::Values => quote!(Domain::Values { number: #at }),
            }
        });
        let indexes = slice(&plan.store.indexes, |layout| {
            let (relation, key) = (self.relation(layout.relation), number(layout.key));
            let columns = slice(&layout.columns, |&column| number(column));
            quote!(Layout::new(#relation, #columns, #key))
        });
        let rules = slice(&plan.rules, |(text, origin)| format!("{origin}: {text}"));
        let clustered = Vec::from_iter(plan.clustered().into_iter().map(|id| self.domain_id(id)));
        let renumbering =
            self.option((!clustered.is_empty()).then(|| quote!(&Clusters(&[#(#clustered),*]))));
        let completion = self.option(plan.live.as_ref().map(|live| self.leads(live)));
        let partitions = self.option(plan.live.as_ref().and_then(|live| self.partitioning(live)));
        let strata = slice(&plan.strata, |stratum| self.stratum(stratum));
        let live = self.option(plan.live.as_ref().map(|_| self.table_reference(tasks)));
        let description =
            plan.live.as_ref().map(|live| self.table(tasks, quote!(Live), self.live(live)));
        let outlines = plan
            .live
            .as_ref()
            .and_then(|live| live.descriptions.as_ref())
            .map(|rules| self.table(reasoning, quote!(Reasoning), self.reasoning(rules)));
        let value = quote! {
            Program {
                schema: Schema {
                    name: #name,
                    relations: #relations,
                    hidden: #hidden,
                    domains: #domains,
                    indexes: #indexes,
                    rules: #rules,
                },
                strata: #strata,
                live: #live,
                completion: #completion,
                partitions: #partitions,
                renumbering: #renumbering,
            }
        };
        let program = self.table(program, quote!(Program), value);
        quote!(#program #description #outlines)
    }

    fn table_reference(&self, name: &syn::Ident) -> TokenStream {
        let path = self.path(name, self.home_of_tables());
        quote!(&#path)
    }

    /// The first two arguments of `new_engine`.
    pub(super) fn program_and_supervisor(&self) -> TokenStream {
        let [program, reasoning] =
            [&self.shared.program, &self.shared.reasoning].map(|name| self.table_reference(name));
        let supervisor = self.option(self.reasons().then(|| match self.plan.target {
            Target::Library { .. } => quote!(#reasoning),
            Target::Batch | Target::Live => quote!(::allog_host::supervisor(#reasoning)),
        }));
        quote!(#program, #supervisor)
    }

    pub(super) fn function(&self, id: RoutineId) -> TokenStream {
        let (name, home) = &self.shared.functions[id];
        self.path(name, *home)
    }

    /// A constant in a table: its frame, or its position among those that Rust evaluates.
    pub(super) fn cell(&self, cell: Cell) -> TokenStream {
        match cell {
            Cell::Frame(frame) => number(frame as usize).into_token_stream(),
            Cell::Evaluated(0) => quote!(rt::RUST),
            Cell::Evaluated(at) => {
                let at = number(at);
                quote!(rt::RUST + #at)
            }
        }
    }

    pub(super) fn indexes<'a>(
        &self,
        indexes: impl IntoIterator<Item = &'a IndexId>,
    ) -> TokenStream {
        slice(indexes, |&id| self.index(id))
    }

    pub(super) fn column(&self, name: &str, domain: DomainId) -> TokenStream {
        let ty = match self.ty(domain) {
            Type::Integer(integer) => variant(integer),
            Type::Symbol => format_ident!("Symbol"),
            Type::Bool => format_ident!("Bool"),
            Type::Char => format_ident!("Char"),
            Type::Float => format_ident!("F64"),
            Type::Record | Type::Rust(_) => format_ident!("Rust"),
        };
        let domain = self.domain_id(domain);
        quote!(Column::new(#name, Type::#ty, #domain))
    }

    fn describe_relation(&self, id: RelationId) -> TokenStream {
        let plan = self.plan;
        let (relation, declared) = (&plan.relations[id], plan.program.relations.get(id));
        let columns = slice(plan.store.columns[id].iter().enumerate(), |(at, &domain)| {
            let name = declared.and_then(|it| it.columns[at].name.as_deref()).unwrap_or_default();
            self.column(name, domain)
        });
        let (name, primary) = (&plan.store.names[id], self.index(relation.primary));
        let mut fields =
            vec![quote!(name: #name), quote!(columns: #columns), quote!(primary: #primary)];
        if let Some(declared) = declared {
            fields.extend(self.files(declared).map(|files| quote!(annex: &#files)));
            let flags = [
                // Only the typed API lists changes.
                ("eager", declared.eager && matches!(plan.target, Target::Library { .. })),
                ("functional", declared.functional),
                ("derived", declared.derived),
                ("guarded", declared.guarded && relation.opposite.is_some()),
            ];
            let opposite = relation.opposite.map(|id| self.relation(id));
            fields.extend(opposite.map(|it| quote!(opposite: Some(#it))));
            if declared.kind != RelationKind::Declared {
                let kind = variant(declared.kind);
                fields.push(quote!(kind: RelationKind::#kind));
            }
            let set =
                flags.iter().filter(|(_, is_set)| *is_set).map(|(it, _)| format_ident!("{it}"));
            fields.extend(set.map(|flag| quote!(#flag: true)));
            let views = slice(declared.views.iter().zip(&relation.views), |(view, &index)| {
                let order = self.option(match &view.kind {
                    ViewKind::Inverse(order) => Some(slice(order, |&column| number(column))),
                    ViewKind::Root => None,
                });
                let (name, index) = (&view.name, self.index(index));
                quote!(View { name: #name, order: #order, index: #index })
            });
            fields.extend((!declared.views.is_empty()).then(|| quote!(views: #views)));
        }
        fields.extend(
            relation.asserted.map(|at| self.index(at)).map(|it| quote!(asserted: Some(#it))),
        );
        fields.extend(
            relation.loads_into.map(|at| self.index(at)).map(|it| quote!(loads_into: Some(#it))),
        );
        fields.extend(self.keeping(id));
        let facts = slice(&relation.facts, |row| slice(row, |&cell| self.cell(cell)));
        fields.extend((!relation.facts.is_empty()).then(|| quote!(facts: #facts)));
        fields.extend(
            (relation.stratum > 0).then(|| number(relation.stratum)).map(|it| quote!(stratum: #it)),
        );
        fields.extend(relation.goals.map(|Goals { upkeep, recursive, unseen }| {
            let upkeep = variant(upkeep);
            let fields = quote!(upkeep: Upkeep::#upkeep, recursive: #recursive, unseen: #unseen);
            quote!(goals: Some(Goals { #fields }))
        }));
        fields.extend((!relation.complete).then(|| quote!(complete: false)));
        quote!(Relation { #(#fields,)* ..Relation::PLAIN })
    }

    fn stratum(&self, stratum: &Stratum) -> TokenStream {
        let entry = |id: RoutineId| (self.rule(self.plan.routines[id].rule), self.function(id));
        let frame_rule = |id: RoutineId, driver: Option<IndexId>| {
            let ((rule, run), driver) = (entry(id), self.option(driver.map(|at| self.index(at))));
            quote!(FrameRule { rule: #rule, driver: #driver, run: #run })
        };
        let method = match &stratum.method {
            Method::ByFrame { index, exits, steps, distinct, shareable } => {
                let index = self.index(*index);
                let exits = slice(exits, |&(id, driver)| frame_rule(id, driver));
                let steps = slice(steps, |&id| frame_rule(id, None));
                quote!(ByFrame {
                    index: #index, exits: #exits, steps: #steps, distinct: #distinct, shareable: #shareable
                })
            }
            Method::Closure { homes, kept, rules, rounds } => {
                let describe = |rules: &[DeltaRule]| {
                    slice(rules, |&DeltaRule { routine, member, head, shareable, driver }| {
                        let ((rule, run), head) = (entry(routine), self.member(homes, head));
                        let member = self.option(member.map(|at| self.member(homes, at)));
                        let alone = (!shareable).then(|| quote!(.alone()));
                        let driver =
                            driver.map(|at| self.index(at)).map(|it| quote!(.driven_by(#it)));
                        quote!(DeltaRule::new(#rule, #member, #head, #run) #alone #driver)
                    })
                };
                let (filled, kept, rules) =
                    (self.indexes(homes), self.indexes(kept), describe(rules));
                let closure = quote!(Closure { homes: #filled, kept: #kept, rules: #rules });
                match rounds {
                    Some(rounds) => self.rounds(rounds, homes, closure, describe),
                    None => closure,
                }
            }
        };
        let [walks, searches] = [false, true].map(|sorted| {
            self.indexes(stratum.reads.iter().filter(|read| *read.1 == sorted).map(|read| read.0))
        });
        let (lists, frees) = (self.indexes(&stratum.lists), self.indexes(&stratum.frees));
        quote!(Stratum { walks: #walks, searches: #searches, lists: #lists, method: &#method, frees: #frees })
    }

    fn live(&self, live: &Live) -> TokenStream {
        let tasks = slice(&live.tasks, |task| {
            let read = match task.role {
                Role::Added(id)
                | Role::Key(id)
                | Role::Vanished(id)
                | Role::Removed(id)
                | Role::Changed(id)
                | Role::Appeared(id)
                | Role::Resume(id) => Some(self.relation(id)),
                _ => None,
            };
            let (role, read) = (variant(task.role), read.map(|it| quote!((#it))));
            let head = task.head.map_or_else(|| self.no_relation(), |id| self.relation(id));
            let (rule, run) =
                (self.rule(self.plan.routines[task.routine].rule), self.function(task.routine));
            quote!(task(Role::#role #read, #head, #rule, #run))
        });
        let watches = slice(&self.plan.store.watches, |watch| {
            let (reader, relation) = (self.relation(watch.reader), self.relation(watch.relation));
            let (column, origin) = (self.option(watch.column.map(number)), variant(watch.origin));
            let (monotone, asks) = (watch.monotone, watch.asks);
            quote!(Watch {
                reader: #reader, relation: #relation, column: #column,
                origin: Origin::#origin, monotone: #monotone, asks: #asks
            })
        });
        let filters = self.plan.relations.iter().any(|relation| relation.note.filter.is_some());
        let rivalry = if filters { quote!(Filter::rivalry) } else { quote!(|_| None) };
        let Live { fallible, finishes_evaluation, needs_arrivals, .. } = live;
        let is_primary =
            |id| self.plan.relations[self.plan.store.indexes[id].relation].primary == id;
        let indexes = self.indexes(live.indexes.iter().filter(|&&id| !is_primary(id)));
        let bulk =
            slice(&self.plan.strata, |it| number(self.plan.relations[it.relations[0]].stratum));
        let takes_commands = self.plan.target == Target::Live;
        quote!(Live {
            tasks: #tasks,
            indexes: #indexes,
            bulk: #bulk,
            watches: #watches,
            rivalry: #rivalry,
            fallible: #fallible,
            finishes_evaluation: #finishes_evaluation,
            needs_arrivals: #needs_arrivals,
            takes_commands: #takes_commands,
        })
    }

    fn partitioning(&self, live: &Live) -> Option<TokenStream> {
        let partitions = slice(&live.partitions, |partition| {
            let by = self.option(partition.by.map(|id| self.relation(id)));
            let slots = slice(&partition.slots, |(id, frames)| {
                let frames =
                    self.option(frames.as_ref().map(|it| slice(it, |&cell| self.cell(cell))));
                let relation = self.relation(*id);
                quote!((#relation, #frames))
            });
            quote!(Partition { by: #by, slots: #slots })
        });
        (!live.partitions.is_empty()).then(|| quote!(&Partitions(#partitions)))
    }

    /// The runtime searches them by relation.
    fn leads(&self, live: &Live) -> TokenStream {
        let mut leads = live.leads.clone();
        leads.sort_by_key(|lead| lead.0);
        let leads = slice(leads, |(id, via)| {
            let (relation, via) = (self.relation(id), self.via(via));
            quote!(Lead(#relation, Via::#via))
        });
        quote!(&Leads(#leads))
    }

    fn via(&self, via: Via) -> TokenStream {
        let relation = |id| self.relation(id);
        let (name, arguments) = match via {
            Via::SameFrame(id) => (quote!(SameFrame), vec![relation(id)]),
            Via::Frame(id, cell) => (quote!(Frame), vec![relation(id), self.cell(cell)]),
            Via::Whole(id) => (quote!(Whole), vec![relation(id)]),
            Via::FramesIn(id, at) => {
                (quote!(FramesIn), vec![relation(id), number(at).into_token_stream()])
            }
            Via::OnlyFrame(cell) => (quote!(OnlyFrame), vec![self.cell(cell)]),
            Via::Unlisted(rule) => (quote!(Unlisted), vec![self.rule(rule)]),
            Via::SeedReads(id) => (quote!(SeedReads), vec![relation(id)]),
        };
        quote!(#name(#(#arguments),*))
    }
}
