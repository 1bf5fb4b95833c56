//! The executable's side of `allog shell`, over its standard input and output.
//!
//! A request is a line `VERB LENGTH`, and then that many bytes.
//!
//! | Verb | Asks for |
//! |---|---|
//! | `run` | The commands in the bytes, unless the last has no `;` yet |
//! | `changes` | What was asserted and retracted since the start, as a saved base in hexadecimal |
//! | `apply` | The changes that another executable gave |
//! | `close` | An orderly end, which closes the store. It has no answer |
//! | `cancel` | An end to the running request. It has no answer of its own |
//!
//! Each line of an answer starts with `\x01`, which sets it apart from what a rule prints, and a
//! tag: `o` for a result, `e` for a message, `.` after each command, and last `=` for a status in
//! JSON. The first status comes unasked, once the inputs are evaluated.

use std::cell::RefCell;
use std::io::{self, BufRead, Read, Write};
use std::sync::mpsc::{self, Receiver};
use std::thread;

use allog::__private::{Engine, Relation, RelationKind, Type, reason, save};
use allog::{Cancel, Codecs};

use super::Session;
use super::evaluate::Stop;
use super::reply::{json_list, json_string};
use super::script::{self, Input};
use crate::console::{Console, Failure};
use crate::profile::Phases;

/// The requests of a shell.
pub struct Requests {
    waiting: Receiver<(String, String)>,
    pub cancel: Cancel,
}

impl Requests {
    /// Listens on another thread, so that a `cancel` is heard during any work.
    pub fn listen() -> Result<Self, Failure> {
        let ((sender, waiting), cancel) = (mpsc::channel(), Cancel::new());
        let switch = cancel.clone();
        let listen = move || {
            while let Some(request) = read_request(&mut io::stdin().lock()) {
                if request.0 == "cancel" {
                    switch.cancel();
                } else {
                    switch.reset();
                    _ = sender.send(request);
                }
            }
            // The shell is gone, and no one else would stop a rule that never returns.
            std::process::exit(0)
        };
        match thread::Builder::new().spawn(listen) {
            Ok(_) => Ok(Self { waiting, cancel }),
            Err(error) => Err(Failure::Fault(format!("cannot start a thread: {error}"))),
        }
    }
}

fn read_request(source: &mut impl BufRead) -> Option<(String, String)> {
    let (mut line, mut text) = (String::new(), String::new());
    source.read_line(&mut line).ok()?;
    let (verb, length) = line.trim_end().split_once(' ')?;
    let length = length.parse().ok()?;
    (source.take(length).read_to_string(&mut text).ok()? as u64 == length)
        .then(|| (verb.into(), text))
}

/// Answers requests until the shell ends this process.
pub fn serve(
    session: &mut Session<'_>,
    requests: &Requests,
    phases: &mut Phases,
    console: &mut Console<'_>,
) -> Result<(), Failure> {
    let start = save::encode_base(session.engine, &Codecs::new())
        .map_err(|it| Failure::Fault(it.to_string()))?;
    let pipe: RefCell<&mut dyn Write> = RefCell::new(&mut *console.out);
    let mut out =
        Tagged { pipe: &pipe, tag: b'o', is_in_line: false, cancel: Some(&requests.cancel) };
    let mut err = Tagged { pipe: &pipe, tag: b'e', is_in_line: false, cancel: None };
    let (ticker, colour) = (console.ticker.take(), console.colour);
    let mut console = Console { out: &mut out, err: &mut err, ticker, colour };
    let send = |line: &str| {
        writeln!(pipe.borrow_mut(), "\x01{line}")?;
        pipe.borrow_mut().flush()
    };
    let names = names(session.engine);
    let mut status =
        format!(r#""relations":{}"#, json_list(names.iter().map(|it| json_string(it))));
    loop {
        let open = reason::assumptions(session.engine);
        let open = json_list(open.iter().map(|fact| json_string(&fact.to_string())));
        let watches = json_list(session.watches.iter().map(|it| json_string(&it.label.text)));
        send(&format!(r#"={{{status},"assumptions":{open},"watches":{watches}}}"#))?;
        let Ok((verb, text)) = requests.waiting.recv() else { return Ok(()) };
        let outcome = match &*verb {
            "close" => return Ok(()),
            "changes" => changes(session, &start),
            "apply" => apply(session, &text, &mut console),
            _ if !script::is_complete(&text) => Ok(r#""incomplete":true"#.into()),
            _ => Ok(run(session, text, phases, &mut console, &|| send("."))?),
        };
        status =
            outcome.unwrap_or_else(|it| format!(r#""error":{}"#, json_string(&it.to_string())));
    }
}

fn run(
    session: &mut Session<'_>,
    text: String,
    phases: &mut Phases,
    console: &mut Console<'_>,
    end_command: &dyn Fn() -> io::Result<()>,
) -> Result<String, Failure> {
    let (mut input, mut has_failed) = (Input::typed(text), false);
    while let Some(tokens) = input.next_command(console.out)? {
        if session.engine.is_cancelled() {
            console.tell("note: the later commands are not run");
            break;
        }
        match session.reply(&input, tokens, phases, console) {
            Err(Failure::Output(_)) if session.engine.is_cancelled() => {
                console.tell("note: the command has run, but its answer is cut short");
            }
            outcome => has_failed |= !outcome?,
        }
        end_command()?;
    }
    Ok(format!(r#""failed":{has_failed}"#))
}

fn changes(session: &mut Session<'_>, start: &[u8]) -> Result<String, Stop> {
    let file = save::encode_changes(session.engine, start, &Codecs::new());
    let file = file.map_err(|cause| Stop::File(cause.to_string()))?;
    let digits = file.iter().flat_map(|byte| [byte >> 4, byte & 15]);
    let digits: String = digits.filter_map(|digit| char::from_digit(digit.into(), 16)).collect();
    Ok(format!(r#""changes":"{digits}""#))
}

fn apply(
    session: &mut Session<'_>,
    digits: &str,
    console: &mut Console<'_>,
) -> Result<String, Stop> {
    let byte = |at| u8::from_str_radix(digits.get(at..at + 2)?, 16).ok();
    let file: Vec<u8> = (0..digits.len()).step_by(2).map_while(byte).collect();
    session.engine.ready()?;
    session.attempt(|engine| {
        let outcome = save::load_changes(engine, &file, &Codecs::new());
        outcome.map_err(|cause| Stop::File(format!("cannot keep your changes: {cause}")))
    })?;
    reason::news(session.engine)
        .contradictions
        .iter()
        .for_each(|it| console.tell(&super::note(it)));
    Ok(r#""failed":false"#.into())
}

/// Each relation, view and named query, as `name(column, …)`.
fn names(engine: &Engine) -> Vec<String> {
    let column = |column: &allog::__private::Column| {
        let ty = match column.ty {
            Type::Symbol => "Symbol".into(),
            Type::Rust => "_".into(),
            ty => format!("{ty:?}").to_lowercase(),
        };
        if column.name.is_empty() { ty } else { format!("{}: {ty}", column.name) }
    };
    let signature = |name: &str, columns: Vec<String>| format!("{name}({})", columns.join(", "));
    let mut names = Vec::new();
    for Relation { name, columns, views, .. } in
        engine.schema().relations.iter().filter(|it| it.kind == RelationKind::Declared)
    {
        names.push(signature(name, columns.iter().map(column).collect()));
        names.extend(views.iter().map(|view| {
            signature(
                view.name,
                match view.order {
                    Some(order) => order.iter().map(|&at| column(&columns[at])).collect(),
                    None => ["()".into()].into_iter().chain(columns.iter().map(column)).collect(),
                },
            )
        }));
    }
    names.extend(
        reason::named_queries(engine)
            .iter()
            .map(|it| signature(it.name, it.given.iter().map(column).collect())),
    );
    names
}

/// One of the two streams that share the pipe.
struct Tagged<'a, 'p> {
    pipe: &'a RefCell<&'p mut dyn Write>,
    tag: u8,
    is_in_line: bool,
    /// What makes the next line fail.
    cancel: Option<&'a Cancel>,
}

impl Write for Tagged<'_, '_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let Some(line) = bytes.split_inclusive(|&byte| byte == b'\n').next() else { return Ok(0) };
        let mut pipe = self.pipe.borrow_mut();
        if !self.is_in_line {
            if self.cancel.is_some_and(Cancel::is_cancelled) {
                return Err(io::Error::other("cancelled"));
            }
            pipe.write_all(&[1, self.tag])?;
        }
        self.is_in_line = !line.ends_with(b"\n");
        pipe.write_all(line).map(|()| line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.pipe.borrow_mut().flush()
    }
}
