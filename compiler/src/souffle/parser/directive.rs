//! Declarations and the other items that start with a dot.

use super::{MAX_COLUMNS, Parser, expression, unsupported};
use crate::diagnostic::{Code, Diagnostic};
use crate::directive::Setting;
use crate::program::Magic;
use crate::souffle::Result;
use crate::souffle::lexer::TokenKind;
use crate::souffle::tree::{
    Column, Definition, Directive, FunctorDeclaration, Mark, Name, Qualifiers, RelationDeclaration,
    TypeDeclaration,
};

/// Qualifiers that cannot change an answer.
const HINTS: [&str; 4] = ["btree", "btree_delete", "brie", "no_inline"];

/// A relation has at most one of these.
const STRUCTURES: [&str; 4] = ["btree", "btree_delete", "brie", "eqrel"];

/// The pragmas by which Soufflé would read or write other files, and the option for each.
const OPTIONS: [(&str, &str); 4] =
    [("fact-dir", "-F"), ("output-dir", "-D"), ("include-dir", "-I"), ("macro", "-M")];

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
            ".limitsize" => self.marks(Mark::LimitSize),
            ".plan" => self.separated(",", Self::plan).map(drop),
            ".pragma" => self.pragma(),
            ".comp" => self.component(),
            ".init" => self.declaring(Self::instance),
            ".override" => self.overriding(),
            ".functor" => self.declaring(Self::functor),
            ".include" => Err(self.expected("a file's name in quotes")),
            other => Err(unsupported(&at, format!("`{other}` is"))),
        }
    }

    /// Reads the declaration of the name that comes next.
    fn declaring(&mut self, declaration: fn(&mut Self) -> Result<()>) -> Result<()> {
        let name = self.peek();
        declaration(self).inspect_err(|_| self.tree.broken.push(name.into()))
    }

    fn relations(&mut self) -> Result<()> {
        let names = self.separated(",", |parser| parser.name("the name of a relation"))?;
        let columns = self.columns(&names).inspect_err(|_| {
            self.tree.broken.extend(names.iter().map(|name| name.text.clone()));
        })?;
        let mut qualifiers = Qualifiers::default();
        let outcome = self.qualifiers(&names, &mut qualifiers);
        self.tree.relations.extend(names.into_iter().map(|name| RelationDeclaration {
            name,
            columns: columns.clone(),
            qualifiers: qualifiers.clone(),
        }));
        outcome
    }

    fn columns(&mut self, relations: &[Name]) -> Result<Vec<Column>> {
        if let Some(name) = relations.iter().find(|name| expression::is_reserved(&name.text)) {
            let message = format!("`{}` is a reserved word and cannot name a relation", name.text);
            return Err(Diagnostic::new(Code::Syntax, &name.at, message).into());
        }
        if self.peek() == "=" && self.peek_second() == "debug_delta" {
            return Err(unsupported(&self.location(self.position + 1), "`debug_delta` is"));
        }
        self.fields(["(", ")"])
    }

    fn fields(&mut self, brackets: [&str; 2]) -> Result<Vec<Column>> {
        let columns = self.enclosed(brackets, Self::column)?;
        let Some(extra) = columns.get(MAX_COLUMNS) else { return Ok(columns) };
        Err(unsupported(&extra.name.at, format!("more than {MAX_COLUMNS} columns or fields are")))
    }

    fn column(&mut self) -> Result<Column> {
        let name = self.name("the name of a column")?;
        self.expect(":")?;
        let ty = self.name("a type")?;
        if self.peek() == "<" {
            return Err(unsupported(&self.here(), "lattice columns are"));
        }
        Ok(Column { name, ty })
    }

    fn qualifiers(&mut self, relations: &[Name], found: &mut Qualifiers) -> Result<()> {
        let mut earlier: Vec<&str> = Vec::new();
        while !self.at_atom() && *self.kind() == TokenKind::Word {
            let word = self.peek();
            let excludes = |first: &&&str| match **first {
                "choice" => STRUCTURES.contains(&word),
                first => first == word || [first, word].iter().all(|it| STRUCTURES.contains(it)),
            };
            if let Some(first) = earlier.iter().find(excludes) {
                let message = format!("`{word}` cannot follow `{first}`");
                return Err(Diagnostic::new(Code::Syntax, &self.here(), message).into());
            }
            earlier.push(word);
            match word {
                "input" => self.mark(Mark::Input, relations, &[]),
                "output" => self.mark(Mark::Output, relations, &[]),
                "printsize" => self.mark(Mark::PrintSize, relations, &[]),
                "inline" => found.inline = true,
                "overridable" => found.overridable = true,
                "eqrel" => found.equivalence = true,
                "magic" => found.magic = Magic::Asked,
                "no_magic" => found.magic = Magic::Refused,
                "choice" => {
                    ["choice", "-", "domain"].into_iter().try_for_each(|it| self.expect(it))?;
                    found.choices.extend(self.separated(",", Self::choice)?);
                    continue;
                }
                _ if HINTS.contains(&word) => {}
                _ => return Err(self.expected("a qualifier or a clause")),
            }
            self.take();
        }
        Ok(())
    }

    /// `a` or `(a, b)`
    fn choice(&mut self) -> Result<Vec<Name>> {
        let column = |parser: &mut Self| parser.name("the name of a column");
        if !self.eat("(") {
            return Ok(vec![column(self)?]);
        }
        self.separated(",", column).and_then(|columns| self.expect(")").map(|()| columns))
    }

    /// `base` is what the older directives imply.
    fn type_declaration(&mut self, base: Option<&str>) -> Result<()> {
        let name = self.name("the name of a type")?;
        let implied =
            |base: &str| Ok(Definition::Subtype(Name { text: base.into(), ..name.clone() }));
        let outcome = match base {
            Some(base) => implied(base),
            None if self.eat("<:") => self.name("a type").map(Definition::Subtype),
            None if self.eat("=") => self.definition(),
            None => implied("symbol"),
        };
        let definition = outcome.as_ref().map_or(Definition::Broken, Definition::clone);
        self.tree.types.push(TypeDeclaration { name, definition });
        outcome.map(drop)
    }

    fn definition(&mut self) -> Result<Definition> {
        if self.peek() == "[" {
            return self.fields(["[", "]"]).map(Definition::Record);
        }
        if self.after_name(self.position).is_none_or(|after| self.spelling(after) != "{") {
            return self.separated("|", |parser| parser.name("a type")).map(Definition::Union);
        }
        let branch = |parser: &mut Self| {
            Ok((parser.name("the name of a branch")?, parser.fields(["{", "}"])?))
        };
        self.separated("|", branch).map(Definition::Sum)
    }

    /// `name(x: type, type): type stateful`
    fn functor(&mut self) -> Result<()> {
        let name = self.name("the name of a functor")?;
        let parameters = self.list(|parser| {
            let first = parser.name("a type")?;
            if parser.eat(":") { parser.name("a type") } else { Ok(first) }
        })?;
        let result = self.expect(":").and_then(|()| self.name("a type"))?;
        if !self.at_atom() {
            self.eat("stateful");
        }
        self.tree.functors.push(FunctorDeclaration { name, parameters, result });
        Ok(())
    }

    fn marks(&mut self, mark: Mark) -> Result<()> {
        let names = self.separated(",", |parser| parser.name("the name of a relation"))?;
        let settings = if self.peek() == "(" { self.list(Self::setting)? } else { Vec::new() };
        self.mark(mark, &names, &settings);
        Ok(())
    }

    fn mark(&mut self, mark: Mark, relations: &[Name], settings: &[Setting]) {
        let directive =
            |name: &Name| Directive { mark, relation: name.clone(), settings: settings.into() };
        self.tree.directives.extend(relations.iter().map(directive));
    }

    fn setting(&mut self) -> Result<Setting> {
        let start = self.position;
        let key = self.name("the name of an option")?.text;
        self.expect("=")?;
        let value = match self.kind() {
            TokenKind::Text(value) => value.clone(),
            TokenKind::Word | TokenKind::Number => self.peek().into(),
            _ => return Err(self.expected("the value of the option")),
        };
        self.take();
        Ok(Setting { key, value, at: self.since(start) })
    }

    /// `1: (2, 1)`
    fn plan(&mut self) -> Result<()> {
        let number = |parser: &mut Self| match parser.kind() {
            TokenKind::Number => Ok(parser.take()),
            _ => Err(parser.expected("a number")),
        };
        number(self)?;
        self.expect(":")?;
        self.list(number).map(drop)
    }

    /// A key and perhaps a value.
    fn pragma(&mut self) -> Result<()> {
        let at = self.here();
        let key = self.string().ok_or_else(|| self.expected("a string"))?;
        let value = self.string().unwrap_or_default();
        let magic = match &key[..] {
            "magic-transform" => Some(Magic::Asked),
            "magic-transform-exclude" => Some(Magic::Refused),
            _ => None,
        };
        let named = value.split(',').filter_map(|name| Some((name.trim().to_owned(), magic?)));
        self.tree.magic.extend(named);
        self.tree.is_legacy |= key == "legacy";
        if let Some((_, option)) = OPTIONS.iter().find(|(name, _)| *name == key) {
            let warning =
                Diagnostic::new(Code::IgnoredOption, &at, format!("`{key}` has no effect"));
            self.errors.push(warning.help(format!("give `{option}` on the command line")));
        }
        Ok(())
    }

    fn string(&mut self) -> Option<String> {
        let TokenKind::Text(text) = self.kind().clone() else { return None };
        self.take();
        Some(text)
    }
}
