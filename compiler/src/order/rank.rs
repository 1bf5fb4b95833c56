//! The scale on which steps compete to run next.

/// The sorts of step, best first: those that only drop rows, then those that go on from what is
/// bound, then those that multiply the rows by something unrelated.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    /// A comparison, or something as cheap that cannot fail and makes no new value.
    Filter,
    /// A proposition that binds nothing.
    Check,
    /// A proposition of a stored relation whose unknown arguments are all `_`.
    Exists,
    /// An `if`, or with a length above zero a `!` over that many steps.
    Test(usize),
    /// An aggregate, or a `let` whose result another step reads.
    Compute,

    /// The fields of a known record, which are one row.
    Fields,
    /// The facts that are new in this round of a semi-naive evaluation.
    New,
    /// The records that hold a known record, which are few.
    Container,
    /// A proposition that is entered by a bound variable.
    Slot,
    /// A proposition that is entered between two bounds.
    Range,
    /// A guarded expression that gives a proposition its frame, and so spares an inverse slot.
    ComputeFrame,
    /// A proposition that is entered by a bound variable through an inverse slot.
    Inverse,
    /// Any other expression of an access path, but a division.
    Expression,
    /// A proposition that is entered by a constant, or the members of an equivalence class.
    FixedSlot,
    /// As `Inverse`, at the price of deriving the relation whole.
    ForcedInverse,
    /// A division or a match that decides which rows go on, and so may spare a cross product.
    Sieve,
    /// A proposition that is entered by a constant through an inverse slot.
    FixedInverse,
    /// A `for`, or a computation that only the head needs.
    Deferred,
    /// A proposition that is entered above or below one bound.
    OpenRange,
    /// A relation of one column that is read whole.
    List,
    /// Any other proposition without a known argument.
    Scan,
    /// A proposition that will lie between two bounds once another has been read.
    BeforeBounds,
    /// A division that only the head needs. It may warn, so it should see as few rows as it can.
    Division,
    /// A proposition that a division would connect to the path.
    AfterDivision,
    /// A step that should wait for something that may never come.
    Premature,
}

impl Rank {
    /// Whether a step of this rank gives at most one row for each that reaches it.
    pub fn is_test(self) -> bool {
        self <= Self::Compute
    }
}
