//! What an expression can do to its operands, and what can go wrong in that.

use super::{Comparison, Expr, Type};

/// An operation of which the compiler knows the meaning. Its operands have built-in types, or are
/// the user's Rust and are taken to.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(test, derive(Debug))]
pub enum Operator {
    Arithmetic(Arithmetic, Overflow),
    BitAnd,
    BitOr,
    BitXor,
    /// `!` of a `bool` or an integer.
    Not,
    /// `&&`
    And,
    /// `||`
    Or,
    Compare(Comparison),
    Min,
    Max,
    /// `allog::Lattice::join`
    Join,
    /// Rust's `as`, to the type of the result.
    Cast,
    /// `a..b` or `a..=b`, for a `for` to go through.
    Range {
        is_inclusive: bool,
    },
    /// Makes a record of its operands, or the branch of this name.
    Record(Option<String>),
    Functor(Functor),
    /// A `.functor`, by the path of its Rust function.
    External(String),
    /// The frame that `some` or `the` makes for this label and the operands.
    NewFrame(String),
    /// Fails the operation, since `the` has found both operands.
    SeveralFrames,
}

/// Both operands have the type of the result, except the second of a shift or of an integer's
/// power.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(test, derive(Debug))]
pub enum Arithmetic {
    Negate,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    ShiftLeft,
    ShiftRight,
}

/// What becomes of a result that its type cannot hold. A float computes the same under each.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(test, derive(Debug))]
pub enum Overflow {
    /// As with Rust's operators, it is a mistake that earlier steps should have ruled out.
    Checked,
    Wrapping,
    Saturating,
}

/// The operations of Soufflé that Rust has no operator for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(test, derive(Debug))]
pub enum Functor {
    /// It wraps, and has no value if the divisor is zero.
    Divide,
    /// Likewise.
    Remainder,
    /// An integer to an exponent of its own type. A negative one divides.
    Power,
    /// The same bits as the type of the result.
    Reinterpret,
    /// `to_unsigned` of a float, which wraps below zero.
    Truncate,
    /// The number that a symbol starts with, as the type of the result.
    Parse,
    ToString,
    Cat,
    Strlen,
    Substr,
    Contains,
    Match,
    /// From a start towards an end, by a step if there is a third operand.
    Range,
    /// The ordinal of a symbol or a record.
    Ord,
    /// Gives its operands the first ordinals.
    NumberConstants,
    /// Tells the counter of a firing that it will be asked for.
    NoteFiring,
    Counter,
}

/// What can go wrong in an expression, which limits how early it may run. The worst comes last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Risk {
    None,
    /// It may have no value. The row is then lost, with a warning. Such an expression is the whole
    /// value of a `let`, and never an operand.
    LosesRow(Loss),
    /// It may panic, or give NaN, unless the steps before it hold.
    Panic,
}

/// How Rust code tells that an expression has no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Loss {
    /// By `None`.
    DivisionByZero,
    /// By an `Err` with the text of the warning.
    Explained,
}

impl Operator {
    /// What can go wrong once the operands have their values.
    pub(super) fn risk(&self, operands: &[Expr]) -> Risk {
        let is_signed = || operands[0].ty.as_ref().is_some_and(Type::is_signed);
        match self {
            Self::And | Self::Or | Self::Cast | Self::Range { .. } => Risk::None,
            // The user may have overloaded the operator for what only rustc knows the type of.
            _ if operands.iter().any(|operand| operand.ty.is_none()) => Risk::Panic,
            Self::Arithmetic(operator, overflow) if operator.can_fail(*overflow, operands) => {
                Risk::Panic
            }
            Self::Functor(Functor::Divide | Functor::Remainder) => {
                Risk::LosesRow(Loss::DivisionByZero)
            }
            Self::Functor(Functor::Power) if is_signed() => Risk::LosesRow(Loss::DivisionByZero),
            Self::Functor(Functor::Parse | Functor::Substr | Functor::Match) => {
                Risk::LosesRow(Loss::Explained)
            }
            // A frame that is made too early would be made for rows that the rule rejects.
            Self::External(_) | Self::NewFrame(_) | Self::SeveralFrames => Risk::Panic,
            Self::Join => Risk::Panic,
            _ => Risk::None,
        }
    }

    /// [`Self::NewFrame`], for frames that are called `stem` and belong to an `identity`.
    pub fn frame_label(stem: &str, identity: &str) -> String {
        // FNV-1a. Saved bases hold these names, so it must never change.
        let mix = |hash: u32, byte: u8| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
        format!("{stem}#{:08x}", identity.bytes().fold(0x811c_9dc5, mix))
    }
}

impl Arithmetic {
    fn can_fail(self, overflow: Overflow, operands: &[Expr]) -> bool {
        let is_checked = overflow == Overflow::Checked;
        let Some(Type::Integer(integer)) = operands[0].ty else { return is_checked };
        let second = operands.get(1).and_then(Expr::value).and_then(|value| value.integer());
        match (self, second) {
            (Self::Divide | Self::Remainder, None | Some(0)) => true,
            (Self::Divide | Self::Remainder, Some(divisor)) => is_checked && divisor == -1,
            (Self::ShiftLeft | Self::ShiftRight, Some(bits)) => {
                is_checked && !(0..integer.least_bits().into()).contains(&bits)
            }
            _ => is_checked,
        }
    }

    /// The name of its method, after `wrapping_` or `saturating_`.
    pub fn method(self) -> &'static str {
        match self {
            Self::Negate => "neg",
            Self::Add => "add",
            Self::Subtract => "sub",
            Self::Multiply => "mul",
            Self::Divide => "div",
            Self::Remainder => "rem",
            Self::Power => "pow",
            Self::ShiftLeft => "shl",
            Self::ShiftRight => "shr",
        }
    }
}
