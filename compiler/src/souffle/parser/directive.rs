//! Declarations and the other items that start with a dot.

use super::{Parser, expression, unsupported};
use crate::diagnostic::{Code, Diagnostic};
use crate::souffle::Result;
use crate::souffle::lexer::Kind;
use crate::souffle::tree::{Column, Mark, Name, RelationDeclaration, TypeDeclaration};

/// Qualifiers that cannot change an answer.
const HINTS: [&str; 7] =
    ["btree", "btree_delete", "brie", "no_inline", "magic", "no_magic", "overridable"];

impl Parser<'_> {
    pub(super) fn directive(&mut self) -> Result<()> {
        let at = self.here();
        match self.take() {
            ".decl" => self.relations(),
            ".type" => self.type_declaration(None),
            ".number_type" => self.type_declaration(Some("number")),
            ".symbol_type" => self.type_declaration(Some("symbol")),
            ".input" => self.marks(Mark::Input),
            ".output" => self.marks(Mark::Output),
            ".printsize" => self.marks(Mark::PrintSize),
            ".plan" => self.separated(",", Self::plan).map(drop),
            ".pragma" => self.pragma(),
            ".comp" => Err(unsupported(&at, "components (`.comp`) are")),
            ".init" => {
                self.tree.broken.push(self.peek().into());
                Err(unsupported(&at, "components (`.init`) are"))
            }
            ".functor" => Err(unsupported(&at, "user-defined functors (`.functor`) are")),
            other => Err(unsupported(&at, format!("`{other}` is"))),
        }
    }

    fn relations(&mut self) -> Result<()> {
        let names = self.separated(",", |parser| parser.name("the name of a relation"))?;
        let columns = self.columns(&names).inspect_err(|_| {
            self.tree.broken.extend(names.iter().map(|name| name.text.clone()));
        })?;
        let declare =
            |name: &Name| RelationDeclaration { name: name.clone(), columns: columns.clone() };
        self.tree.relations.extend(names.iter().map(declare));
        self.qualifiers(&names)
    }

    fn columns(&mut self, relations: &[Name]) -> Result<Vec<Column>> {
        if let Some(name) = relations.iter().find(|name| expression::is_reserved(&name.text)) {
            let message = format!("`{}` is a reserved word and cannot name a relation", name.text);
            return Err(Diagnostic::new(Code::Syntax, &name.at, message).into());
        }
        self.list(|parser| {
            let name = parser.name("the name of a column")?;
            parser.expect(":")?;
            let ty = parser.name("a type")?;
            if parser.peek() == "<" {
                return Err(unsupported(&parser.here(), "lattice columns are"));
            }
            Ok(Column { name, ty })
        })
    }

    fn qualifiers(&mut self, relations: &[Name]) -> Result<()> {
        while !self.at_atom() {
            let mark = match self.peek() {
                "input" => Some(Mark::Input),
                "output" => Some(Mark::Output),
                "printsize" => Some(Mark::PrintSize),
                "inline" => Some(Mark::Inline),
                "eqrel" => return Err(unsupported(&self.here(), "`eqrel` is")),
                "choice" => return Err(unsupported(&self.here(), "`choice-domain` is")),
                word if HINTS.contains(&word) => None,
                _ if *self.kind() == Kind::Word => {
                    return Err(self.expected("a qualifier or a clause"));
                }
                _ => break,
            };
            self.take();
            if let Some(mark) = mark {
                self.tree.marks.extend(relations.iter().map(|name| (mark, name.clone())));
            }
        }
        Ok(())
    }

    /// `base` is what the older directives imply.
    fn type_declaration(&mut self, base: Option<&str>) -> Result<()> {
        let name = self.name("the name of a type")?;
        let implied = |base: &str| Ok(vec![Name { text: base.into(), at: name.at.clone() }]);
        let members = match base {
            Some(base) => implied(base),
            None if self.eat("<:") => self.name("a type").map(|base| vec![base]),
            None if self.eat("=") => self.separated("|", Self::member),
            None => implied("symbol"),
        };
        let known = members.as_ref().map(Vec::clone).unwrap_or_default();
        self.tree.types.push(TypeDeclaration { name, members: known });
        members.map(drop)
    }

    fn member(&mut self) -> Result<Name> {
        if self.peek() == "[" {
            return Err(unsupported(&self.here(), "record types are"));
        }
        let name = self.name("a type")?;
        match self.peek() {
            "{" => Err(unsupported(&name.at, "algebraic data types are")),
            _ => Ok(name),
        }
    }

    fn marks(&mut self, mark: Mark) -> Result<()> {
        let names = self.separated(",", |parser| parser.name("the name of a relation"))?;
        self.tree.marks.extend(names.into_iter().map(|name| (mark, name)));
        if self.peek() == "(" {
            self.list(Self::option)?;
        }
        Ok(())
    }

    fn option(&mut self) -> Result<()> {
        let start = self.position;
        let key = self.name("the name of an option")?.text;
        self.expect("=")?;
        let value = match self.kind() {
            Kind::Text(value) => value.clone(),
            Kind::Word | Kind::Number => self.peek().into(),
            _ => return Err(self.expected("the value of the option")),
        };
        self.take();
        match key.as_str() {
            "IO" if value == "file" => Ok(()),
            "IO" => {
                Err(unsupported(&self.since(start), format!("`IO={}` is", value.escape_debug())))
            }
            _ => Err(unsupported(&self.since(start), format!("the option `{key}` is"))),
        }
    }

    /// `1: (2, 1)`
    fn plan(&mut self) -> Result<()> {
        let number = |parser: &mut Self| match parser.kind() {
            Kind::Number => Ok(parser.take()),
            _ => Err(parser.expected("a number")),
        };
        number(self)?;
        self.expect(":")?;
        self.list(number).map(drop)
    }

    /// A key and perhaps a value.
    fn pragma(&mut self) -> Result<()> {
        if !matches!(self.kind(), Kind::Text(_)) {
            return Err(self.expected("a string"));
        }
        self.take();
        if matches!(self.kind(), Kind::Text(_)) {
            self.take();
        }
        Ok(())
    }
}
