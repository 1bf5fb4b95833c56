//! Panics in the user's expressions, which are faults of a rule and are reported as such.
//!
//! They are told from allog's own by the file in which they happen. A panic inside a library that
//! the expression calls therefore also prints Rust's usual message.

use std::any::Any;
use std::panic;

use allog::__private::Engine;

/// The file that `allog` has rustc compile. The user has never seen it.
const GENERATED: &str = "main.rs";

/// Keeps the usual message only for a panic that is not in generated code.
pub fn hush() {
    let usual = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        if info.location().is_none_or(|at| at.file() != GENERATED) {
            usual(info);
        }
    }));
}

/// What went wrong, and in which rule.
pub fn describe(payload: &(dyn Any + Send), engine: &Engine) -> String {
    let text = payload.downcast_ref::<&str>().copied();
    let message = text.or_else(|| payload.downcast_ref::<String>().map(String::as_str));
    let message = message.map(|message| format!(": {message}")).unwrap_or_default();
    let rule = engine.schema().rules.get(engine.base().meter.rule);
    let rule = rule.map(|rule| format!(", in {rule}")).unwrap_or_default();
    format!("a rule panicked{message}{rule}")
}
