//! What each output is, and where it goes.
//!
//! This is settled before the evaluation, which may be long, so that a missing folder or two
//! relations with one file stop the run at once. Paths are compared after symbolic links are
//! followed; two hard links to one file are not noticed.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use allog::__private::{Draft, Files, Io, JsonRows, Medium, RelationId, Schema};

use super::style::{Form, Style};
use crate::arguments::{Arguments, Destination};
use crate::console::Failure;
use crate::{place, read};

pub struct Output {
    pub relation: RelationId,
    pub io: &'static Io,
    pub style: Style,
    /// `None` is standard output.
    pub path: Option<PathBuf>,
}

impl Output {
    fn new(schema: &Schema, relation: RelationId, io: &'static Io, arguments: &Arguments) -> Self {
        let (folder, is_dash) = match &arguments.destination {
            Destination::Folder(folder) => (Some(folder), false),
            Destination::StandardOutput => (None, true),
        };
        let form = match io.io {
            Some(Medium::Json | Medium::Jsonfile) => {
                Form::Json { by_name: io.format == Some(JsonRows::Object) }
            }
            Some(Medium::Sqlite) if !is_dash => Form::Cells,
            _ if io.spreadsheet.unwrap_or(arguments.spreadsheet) => Form::Spreadsheet,
            _ if io.rfc4180 == Some(true) => Form::Quoted,
            _ => Form::Plain,
        };
        let usual = if form == Form::Plain { "\t" } else { "," };
        let style = Style {
            form,
            delimiter: io
                .delimiter
                .filter(|it| form == Form::Plain || !it.contains('"'))
                .unwrap_or(usual),
            has_header: is_dash || io.headers.unwrap_or(form == Form::Spreadsheet),
            is_verbatim: io.verbatim.unwrap_or(arguments.verbatim),
        };
        let extension = if io.compress == Some(true) { "csv.gz" } else { "csv" };
        let folder = folder.filter(|_| !matches!(io.io, Some(Medium::Stdout | Medium::Json)));
        let path = folder.map(|it| place::path(it, &schema.relations[relation], io, extension));
        Self { relation, io, style, path }
    }
}

/// The outputs. Refuses those that would fail only after the evaluation, or would lose rows.
pub fn outputs(schema: &Schema, arguments: &Arguments) -> Result<Vec<Output>, Failure> {
    let stand_ins = read::stand_ins(schema, &arguments.fact_folder);
    let stand_ins: Vec<_> = stand_ins.iter().filter_map(|path| Draft::target(path)).collect();
    let (mut outputs, mut writers): (Vec<Output>, _) = (Vec::new(), HashMap::new());
    for (number, relation) in schema.visible() {
        for io in Files::of(relation).outputs {
            let output = Output::new(schema, number, io, arguments);
            output.path.as_deref().map_or(Ok(()), check_place)?;
            let path = output.path.clone().unwrap_or_default();
            let target = output.path.as_deref().and_then(Draft::target);
            if target.as_ref().is_some_and(|target| stand_ins.contains(target)) {
                let help =
                    "name another folder with `-D`, or another file with the option `filename`";
                return Err(Failure::file(
                    "write",
                    &path,
                    format!("it is an input\n  = help: {help}"),
                ));
            }
            let Some(at) = target.map(|it| *writers.entry(it).or_insert(outputs.len())) else {
                let is_repeated = |other: &Output| other.relation == number && other.io == io;
                outputs.extend((!outputs.iter().any(is_repeated)).then_some(output));
                continue;
            };
            match outputs.get(at) {
                None => outputs.push(output),
                Some(other) if other.relation == number && other.io == io => {}
                Some(other) if [other, &output].iter().all(|it| it.style.form == Form::Cells) => {
                    outputs.push(Output { path: other.path.clone(), ..output });
                }
                // As in Soufflé, the later one wins. No row is lost.
                Some(other) if other.relation == number => outputs[at] = output,
                Some(other) => {
                    let (first, second) = (schema.relations[other.relation].name, relation.name);
                    let cause = format!("both `{first}` and `{second}` are to be written there");
                    return Err(Failure::file("write", &path, cause));
                }
            }
        }
    }
    Ok(outputs)
}

fn check_place(path: &Path) -> Result<(), Failure> {
    let folder = path.parent().unwrap_or(path);
    if !folder.join(".").is_dir() {
        return Err(Failure::file(
            "write",
            path,
            format!("there is no folder {}", folder.display()),
        ));
    }
    if path.is_dir() { Err(Failure::file("write", path, "it is a folder")) } else { Ok(()) }
}
