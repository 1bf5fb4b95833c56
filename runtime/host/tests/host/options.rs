//! One-relation bases under any options, without compiling a program for each.

use allog::__private::{Engine, Files, Io, Medium, Program, Relation, Schema, Values};
use allog::{Base, Record};

use crate::{Folder, Outcome};

/// The options of an input or an output.
macro_rules! io {
    ($($key:ident = $value:expr),*) => {
        allog::__private::Io { $($key: Some($value),)* ..allog::__private::Io::PLAIN }
    };
}
pub(crate) use io;

allog::rules! {
    pub struct People;
    relation r(name: Symbol, age: i64, home_town: Symbol);
}

allog::rules! {
    pub struct Prices;
    relation r(item: Symbol, price: f64, stock: u64);
}

allog::rules! {
    pub struct Pairs;
    relation r(left: Symbol, right: Symbol);
}

allog::rules! {
    pub struct Names;
    relation r(name: Symbol);
}

allog::rules! {
    pub struct Kinds;
    relation r(i8, u64, f64, bool, char, u128);
}

allog::rules! {
    pub struct Flag;
    relation r();
}

allog::rules! {
    pub struct Trees;
    #[records = "List, Tree, number; List = [head: symbol, tail: List]; \
                 Tree = Leaf {} | Node {weight: float, size: unsigned, label: symbol, left: Tree}"]
    relation r(list: Record, tree: Record, n: i64);
}

#[derive(Clone)]
pub enum Rigged {
    Kinds(Engine<(Values<u128>, ())>),
    Trees(Engine<TwoOfRecords>),
}

type TwoOfRecords = (Values<Record>, (Values<Record>, ()));

allog::__private::view! { pub RiggedView of Rigged: }

impl Base for Rigged {
    type __View = RiggedView;

    fn __engine_ref(_: &Self) -> &Engine {
        unreachable!("no test takes a snapshot of one")
    }

    fn engine(base: &mut Self) -> &mut Engine {
        match base {
            Self::Kinds(engine) => engine,
            Self::Trees(engine) => engine,
        }
    }
}

/// An empty base like `B` whose relations have these inputs and outputs.
pub fn rigged<B: Base + Default>(inputs: &[Io], outputs: &[Io]) -> Rigged {
    let program = B::engine(&mut B::default()).base().program;
    let schema = &program.schema;
    let (inputs, outputs) = (&*inputs.to_vec().leak(), &*outputs.to_vec().leak());
    let records = Files::of(&schema.relations[0]).records;
    let annex = &*Box::leak(Box::new(Files { inputs, outputs, records, ..Files::NONE }));
    let relations = schema.relations.iter().map(|it| Relation { annex, ..*it });
    let schema = Schema { relations: relations.collect::<Vec<_>>().leak(), ..*schema };
    let program = &*Box::leak(Box::new(Program { schema, ..*program }));
    match program.schema.name {
        "Kinds" => {
            Rigged::Kinds(Engine::new(program, None, (Values::<u128>::printable(), ()), |_| {}))
        }
        _ => {
            let records = Values::<Record>::printable;
            Rigged::Trees(Engine::new(program, None, (records(), (records(), ())), |_| {}))
        }
    }
}

impl Folder {
    /// What is said while `r` is read, and then its facts as JSON.
    pub fn facts<B: Base + Default>(&self, input: Io) -> String {
        self.batch(rigged::<B>(&[input], &[io!(io = Medium::Json)]), &[]).printed
    }

    /// Writes the facts of a JSON text.
    pub fn write<B: Base + Default>(&self, facts: &str, output: Io) -> Outcome {
        std::fs::write(self.0.path().join("given"), facts).unwrap();
        let given = io!(io = Medium::Jsonfile, filename = "given");
        let outcome = self.batch(rigged::<B>(&[given], &[output]), &[]);
        std::fs::remove_file(self.0.path().join("given")).unwrap();
        outcome
    }
}

/// [`Folder::facts`] for one file.
pub fn read<B: Base + Default>(name: &str, content: impl AsRef<[u8]>, input: Io) -> String {
    Folder::new().with(name, content).facts::<B>(input)
}

/// The same after the file, for a snapshot.
pub fn shown<B: Base + Default>(name: &str, content: &str, input: Io) -> String {
    format!("{name}: {content:?}\n{}\n", read::<B>(name, content, input))
}
