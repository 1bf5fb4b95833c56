//! The values of Soufflé's record types and algebraic data types.

mod literal;
mod table;

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

pub use literal::ParseRecordError;

/// A value of a record type or an algebraic data type of a `.dl` program.
///
/// Equal records share their memory, so cloning, hashing and `==` take constant time however long
/// a list is. Nothing recurses over a record. [`Debug`] writes a literal that [`str::parse`] reads.
///
/// ```
/// use allog::{Field, Record};
///
/// let list = Record::new(&[Field::Symbol("a"), Field::Record(Record::NIL)]);
/// assert_eq!(list.field(0), Some(Field::Symbol("a")));
/// assert_eq!(r#"["a", nil]"#.parse(), Ok(list));
/// assert_eq!(format!("{:?}", Record::branch("Leaf", &[Field::Unsigned(7)])), "$Leaf(7u)");
/// ```
#[derive(Clone, Default)]
pub struct Record(Option<Arc<Node>>);

/// One part of a [`Record`].
#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub enum Field<'a> {
    /// A `number`.
    Number(i64),
    /// An `unsigned`.
    Unsigned(u64),
    /// A `float`. A record holds -0.0 as 0.0.
    Float(f64),
    /// A `symbol`.
    Symbol(&'a str),
    /// A value of a record type or an algebraic data type.
    Record(Record),
}

struct Node {
    hash: u64,
    body: Body,
}

enum Body {
    /// Most records are pairs, and this way take one allocation.
    Pair([Cell; 2]),
    Other {
        name: Option<Text>,
        cells: Box<[Cell]>,
    },
    /// Symbols and the names of branches are nodes too, so that records share them.
    Text(Box<str>),
}

/// A node with a [`Body::Text`].
struct Text(Arc<Node>);

impl Text {
    #[inline]
    fn as_str(&self) -> &str {
        match &self.0.body {
            Body::Text(text) => text,
            _ => unreachable!("the table has made it of a text"),
        }
    }
}

impl Node {
    #[inline]
    fn name(&self) -> Option<&str> {
        match &self.body {
            Body::Other { name: Some(name), .. } => Some(name.as_str()),
            _ => None,
        }
    }

    #[inline]
    fn cells(&self) -> &[Cell] {
        match &self.body {
            Body::Pair(cells) => cells,
            Body::Other { cells, .. } => cells,
            Body::Text(_) => &[],
        }
    }
}

enum Cell {
    Number(i64),
    Unsigned(u64),
    Float(f64),
    Symbol(Text),
    Record(Record),
}

impl Cell {
    #[inline]
    fn field(&self) -> Field<'_> {
        match self {
            Self::Number(value) => Field::Number(*value),
            Self::Unsigned(value) => Field::Unsigned(*value),
            Self::Float(value) => Field::Float(*value),
            Self::Symbol(text) => Field::Symbol(text.as_str()),
            Self::Record(record) => Field::Record(record.clone()),
        }
    }

    fn holds(&self, field: &Field<'_>) -> bool {
        match (self, field) {
            (Self::Float(own), Field::Float(other)) => own.to_bits() == canonical(*other).to_bits(),
            (Self::Record(own), Field::Record(other)) => own == other,
            _ => self.field() == *field,
        }
    }
}

/// One zero and one NaN, so that floats can be told apart by their bits.
fn canonical(value: f64) -> f64 {
    if value.is_nan() { f64::NAN } else { value + 0.0 }
}

impl Record {
    /// `nil`
    pub const NIL: Self = Self(None);

    /// `[field, …]`
    pub fn new(fields: &[Field<'_>]) -> Self {
        Self(Some(table::intern(None, fields)))
    }

    /// `$name(field, …)`. A branch that a component declares has the instance in its name.
    pub fn branch(name: &str, fields: &[Field<'_>]) -> Self {
        Self(Some(table::intern(Some(name), fields)))
    }

    /// Whether it is `nil`.
    pub fn is_nil(&self) -> bool {
        self.0.is_none()
    }

    /// The name of the branch, if it is of an algebraic data type.
    #[inline]
    pub fn name(&self) -> Option<&str> {
        self.0.as_ref()?.name()
    }

    /// The field at a position, counted from 0.
    pub fn field(&self, position: usize) -> Option<Field<'_>> {
        self.cells().get(position).map(Cell::field)
    }

    /// The fields in order. `nil` has none.
    pub fn fields(&self) -> impl ExactSizeIterator<Item = Field<'_>> + DoubleEndedIterator {
        self.cells().iter().map(Cell::field)
    }

    /// The fields as an array to match, unless it is `nil` or has another number of them.
    #[inline]
    pub fn unpack<const N: usize>(&self) -> Option<[Field<'_>; N]> {
        let cells: &[Cell; N] = self.0.as_ref()?.cells().try_into().ok()?;
        Some(cells.each_ref().map(Cell::field))
    }

    /// The same, if it is the branch `name`.
    #[inline]
    pub fn unpack_branch<const N: usize>(&self, name: &str) -> Option<[Field<'_>; N]> {
        if self.name() == Some(name) { self.unpack() } else { None }
    }

    fn cells(&self) -> &[Cell] {
        self.0.as_ref().map_or(&[], |node| node.cells())
    }

    #[inline]
    fn hash_code(&self) -> u64 {
        self.0.as_ref().map_or(0, |node| node.hash)
    }
}

impl PartialEq for Record {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.0.as_ref().map(Arc::as_ptr) == other.0.as_ref().map(Arc::as_ptr)
    }
}

impl Eq for Record {}

impl Hash for Record {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.hash_code());
    }
}

/// `nil` first, then by the name of the branch, then by the first field that differs.
impl Ord for Record {
    fn cmp(&self, other: &Self) -> Ordering {
        let (mut left, mut right) = (self, other);
        while left != right {
            let by_name = (!left.is_nil(), left.name()).cmp(&(!right.is_nil(), right.name()));
            if by_name.is_ne() {
                return by_name;
            }
            match left.cells().iter().zip(right.cells()).find(|(a, b)| !a.holds(&b.field())) {
                None => return left.cells().len().cmp(&right.cells().len()),
                Some((Cell::Record(a), Cell::Record(b))) => (left, right) = (a, b),
                Some((Cell::Float(a), Cell::Float(b))) => return a.total_cmp(b),
                Some((a, b)) => return a.field().partial_cmp(&b.field()).unwrap_or(Ordering::Less),
            }
        }
        Ordering::Equal
    }
}

impl PartialOrd for Record {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[test]
fn a_long_list_needs_no_stack() {
    let list = |last: i64| {
        let items = [last].into_iter().chain(0..100_000);
        items.fold(Record::NIL, |tail, n| Record::new(&[Field::Number(n), Field::Record(tail)]))
    };
    let (one, other) = (list(1), list(2));
    assert!(one == list(1) && one < other);
    assert!(format!("{other:?}").parse() == Ok(other));
    // More records than there are so far, so that the table frees the one that was just dropped.
    (0..300_000).for_each(|n| drop(Record::new(&[Field::Number(n)])));
    assert!(one == list(1));
}

#[test]
fn a_text_is_stored_once_and_is_no_record() {
    let text = "shared";
    let records =
        [Record::new(&[Field::Symbol(text), Field::Number(1)]), Record::branch(text, &[])];
    (0..300_000).for_each(|n| drop(Record::new(&[Field::Symbol(&n.to_string())])));
    let Some(Field::Symbol(field)) = records[0].field(0) else { panic!("it starts with a symbol") };
    assert!(field == text && std::ptr::eq(field, records[1].name().unwrap()));
    assert_eq!(
        format!(
            "{:?}",
            [Record::branch("", &[]), Record::new(&[Field::Symbol("")]), Record::new(&[])]
        ),
        r#"[$(), [""], []]"#
    );
}
