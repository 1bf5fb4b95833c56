//! Writing output relations and sizes, as Soufflé does.
//!
//! `output` decides where each relation goes, before the rules run. `table` sorts its rows, `style`
//! spells its values, and `lines` or `sqlite` writes them.
//!
//! Every file is completed under a temporary name before any is renamed. The renames are separate
//! steps, so a failure or a kill among them leaves some outputs old and some new.

mod dictionary;
mod lines;
mod output;
#[cfg_attr(not(feature = "sqlite"), path = "no_sqlite.rs")]
mod sqlite;
mod style;
mod table;

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use allog::__private::{Draft, Engine, EngineError, Facts, Files, Relation, RelationId};

use crate::console::{Failure, excerpt};
use crate::{json, place};
pub use output::{Output, outputs};
use sqlite::Database;
use style::{Flaw, Form};
use table::Table;

/// The number of facts of a relation that follow.
fn size(engine: &mut Engine, id: RelationId) -> Result<u64, EngineError> {
    let Some(leaders) = engine.schema().relation(id).counted_from else {
        return Ok(Facts::new(engine.scan(id)?).remaining() as u64);
    };
    let (mut members, mut sizes) = (Facts::new(engine.scan(leaders)?), Vec::<u64>::new());
    while let Some(&[_, leader]) = members.next_row() {
        sizes.resize(sizes.len().max(leader as usize + 1), 0);
        sizes[leader as usize] += 1;
    }
    Ok(sizes.iter().map(|size| size * size).sum())
}

/// Writes the outputs, and then the sizes. No file is replaced until all are complete.
pub fn write_outputs(
    engine: &mut Engine,
    outputs: &[Output],
    threads: usize,
    out: &mut dyn Write,
) -> Result<(), Failure> {
    let relations = engine.schema().relations;
    let mut sizes = String::new();
    for (number, relation) in engine.schema().visible().filter(|(_, it)| Files::of(it).print_size) {
        sizes += &format!("{}\t{}\n", relation.name, size(engine, number)?);
    }
    // Nothing can be taken back once it is renamed, committed or printed, so all that comes last.
    let (mut drafts, mut printed) = (Vec::new(), Vec::new());
    let mut databases: Vec<(&Path, Database)> = Vec::new();
    for output in outputs {
        let relation = &relations[output.relation];
        let mut table = Table::new(engine, output.relation, output.style)?;
        if let Some(flaw) = table.flaw() {
            return Err(refusal(relation, &flaw));
        }
        let Some(path) = output.path.as_deref() else {
            printed.push((output, table));
            continue;
        };
        let failed = |error| Failure::file("write", path, error);
        if output.style.form == Form::Cells {
            let at =
                databases.iter().position(|(other, _)| *other == path).unwrap_or(databases.len());
            if at == databases.len() {
                databases.push((path, Database::open(path).map_err(failed)?));
            }
            let name = place::name(relation, output.io);
            databases[at].1.write(name, relation, &mut table).map_err(failed)?;
        } else {
            let (draft, file) = Draft::create(path).map_err(failed)?;
            write_file(file, output, relation, &mut table, threads).map_err(failed)?;
            drafts.push((path, draft));
        }
    }
    publish(databases, drafts)?;
    for (output, mut table) in printed {
        print(output, &relations[output.relation], &mut table, threads, out)?;
    }
    Ok(out.write_all(sizes.as_bytes())?)
}

/// Files cannot be replaced together, so a failure here says which of them are new already.
fn publish(databases: Vec<(&Path, Database)>, drafts: Vec<(&Path, Draft)>) -> Result<(), Failure> {
    let commits = databases.into_iter().map(|(path, database)| (path, database.commit()));
    let renames = drafts.into_iter().map(|(path, draft)| (path, draft.publish()));
    let mut note = String::new();
    for (path, outcome) in commits.chain(renames) {
        outcome.map_err(|error| Failure::file("write", path, format!("{error}{note}")))?;
        note += &format!("\n  = note: {} has been written already", path.display());
    }
    Ok(())
}

fn refusal(relation: &Relation, Flaw { text, cause }: &Flaw) -> Failure {
    let cure = if *cause == Flaw::ZERO { "IO=jsonfile" } else { "rfc4180=true" };
    let place = if Files::of(relation).origin.is_empty() { "" } else { "\n --> " };
    Failure::Rendered(format!(
        "error[evaluation]: cannot write `{}`: `{}` would not read back, because {cause}\
         {place}{}\n  = help: with the option `{cure}` it would; `verbatim=true` or `--verbatim` \
         writes it all the same, as Soufflé does",
        relation.name,
        excerpt(text),
        Files::of(relation).origin,
    ))
}

fn write_file(
    mut file: File,
    output: &Output,
    relation: &Relation,
    table: &mut Table,
    threads: usize,
) -> io::Result<()> {
    let mut write = |out: &mut dyn Write| {
        if let Form::Json { by_name } = output.style.form {
            return write_json(relation, table, by_name, out);
        }
        // Without the mark, Excel takes the file to be in a legacy code page.
        let mark = if output.style.form == Form::Spreadsheet { "\u{feff}" } else { "" };
        out.write_all((mark.to_owned() + &header(output, relation)).as_bytes())?;
        table.write(threads, out)
    };
    if output.io.compress != Some(true) {
        return write(&mut file);
    }
    let mut packer = flate2::write::GzEncoder::new(file, flate2::Compression::default());
    write(&mut packer)?;
    packer.finish().map(drop)
}

fn print(
    output: &Output,
    relation: &Relation,
    table: &mut Table,
    threads: usize,
    out: &mut dyn Write,
) -> io::Result<()> {
    const RULE: &str = "===============";
    if let Form::Json { by_name } = output.style.form {
        return write_json(relation, table, by_name, out);
    }
    let columns = relation.columns;
    let is_nameless = !columns.is_empty() && columns.iter().all(|column| column.name.is_empty());
    let header = if is_nameless { String::new() } else { header(output, relation) };
    writeln!(out, "---------------\n{}\n{header}{RULE}", place::name(relation, output.io))?;
    table.write(threads, out)?;
    writeln!(out, "{RULE}")
}

/// The line of column names, if the output has one.
fn header(output: &Output, relation: &Relation) -> String {
    let names = output.style.has_header.then(|| place::column_names(relation));
    names.map(|names| names.join(output.style.delimiter) + "\n").unwrap_or_default()
}

fn write_json(
    relation: &Relation,
    table: &mut Table,
    by_name: bool,
    out: &mut dyn Write,
) -> io::Result<()> {
    let key = |name: String| if by_name { json::string(&name) + ": " } else { String::new() };
    let keys: Vec<String> = place::column_names(relation).into_iter().map(key).collect();
    let (open, close) = if by_name { ('{', '}') } else { ('[', ']') };
    let (mut out, mut between) = (BufWriter::new(out), "");
    write!(out, "[")?;
    table.each_row(&mut |fields| {
        write!(out, "{}{open}", std::mem::replace(&mut between, ",\n"))?;
        for (at, (key, field)) in keys.iter().zip(fields).enumerate() {
            write!(out, "{}{key}{field}", if at == 0 { "" } else { ", " })?;
        }
        write!(out, "{close}")
    })?;
    writeln!(out, "]")?;
    out.flush()
}
