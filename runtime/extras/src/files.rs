//! How relations are read and written. Only executables act on most of it.

use allog_core::store::schema::Relation;

use crate::souffle::RecordTypes;

/// What the `annex` of a relation holds, if it has any of this.
pub struct Files {
    /// Where it is read from.
    pub inputs: &'static [Io],
    /// Where it is written to.
    pub outputs: &'static [Io],
    /// Its declaration as `file:line`, if an executable may refuse to write it.
    pub origin: &'static str,
    /// Its size is printed.
    pub print_size: bool,
    /// The types of its columns, if one holds records.
    pub records: Option<&'static RecordTypes>,
}

impl Files {
    /// What generated code leaves unsaid.
    pub const NONE: Self =
        Self { inputs: &[], outputs: &[], origin: "", print_size: false, records: None };

    /// Those of a relation.
    pub fn of(relation: &Relation) -> &'static Self {
        (relation.annex as &dyn std::any::Any).downcast_ref().unwrap_or(&Self::NONE)
    }
}

/// One input or output of a relation. Each field is the option of that name, if it was given.
#[derive(Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs, reason = "the manual describes the options")]
pub struct Io {
    pub io: Option<Medium>,
    pub filename: Option<&'static str>,
    pub name: Option<&'static str>,
    pub delimiter: Option<&'static str>,
    pub headers: Option<bool>,
    pub rfc4180: Option<bool>,
    pub spreadsheet: Option<bool>,
    pub verbatim: Option<bool>,
    pub compress: Option<bool>,
    pub format: Option<JsonRows>,
    pub columns: Option<&'static [usize]>,
    pub skip: Option<usize>,
    pub decimal: Option<&'static str>,
    pub thousands: Option<&'static str>,
    pub encoding: Option<&'static str>,
}

impl Io {
    /// No options.
    pub const PLAIN: Self = Self {
        io: None,
        filename: None,
        name: None,
        delimiter: None,
        headers: None,
        rfc4180: None,
        spreadsheet: None,
        verbatim: None,
        compress: None,
        format: None,
        columns: None,
        skip: None,
        decimal: None,
        thousands: None,
        encoding: None,
    };
}

/// One file, without options.
pub const FILE: &[Io] = &[Io::PLAIN];

/// What takes the place of a text file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Medium {
    /// Text on standard input.
    Stdin,
    /// Text on standard output.
    Stdout,
    /// JSON on standard input or output.
    Json,
    /// JSON in a file.
    Jsonfile,
    /// A table of a database.
    Sqlite,
}

/// How JSON holds a row or a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum JsonRows {
    /// By position.
    List,
    /// By name.
    Object,
}
