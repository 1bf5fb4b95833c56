//! Which recursions over a least value the compiler takes to be monotone.

use allog_compiler::driver::{Code, Input, Options, compile};

/// Whether a live base warns of a rule that computes `next` from the least value `d` by `steps`.
fn warns(steps: &str) -> bool {
    let text = format!(
        "#![allow(singleton)]
        relation road(u32, u32, i64, Toll);
        #[min] relation route(u32, i64);
        route(y, next) :- route(x, d), road(x, y, w, toll), {steps};"
    );
    let read = &mut |_: &_| Ok(text.clone());
    let compilation = compile(Input::File("routes.all".into()), &Options::default(), read);
    let codes: Vec<Code> = compilation.diagnostics().iter().map(|found| found.code()).collect();
    assert!(matches!(codes[..], [] | [Code::Incomplete]), "{steps}: {codes:?}");
    !codes.is_empty()
}

#[test]
fn rusts_own_arithmetic_is_followed() {
    for steps in [
        "let next = d + w",
        "let next = 2 * d - w * w",
        "let next = w - (-d) / 3",
        "let next = w - d * -2",
        "let next = d + STEP + cost(toll)",
        "let next = d.saturating_add(w).max(0)",
        "let next = (d + 1).min(mine::bound(y))",
        "let next = i64::wrapping_add(d, w)",
        "let next = std::cmp::max(d, w)",
        "let far = d.saturating_add(w), let next = far.min(LIMIT)",
        "let next = d + w, if d + w < 100 && 0 >= d",
    ] {
        assert!(!warns(steps), "{steps}");
    }
}

#[test]
fn the_users_code_is_not_trusted_whatever_it_is_called() {
    for steps in [
        "let next = mine::plus(d, w)",
        "let next = mine::add(d, w)",
        "let next = mine::cmp::min(d, w)",
        "let next = Toll::saturating_add(d, w)",
        "let next = min(d, w)",
        "let next = d.add(w)",
        "let next = d.wrapping_max(w)",
        "let next = toll.min(d)",
        "let next = fare(w).saturating_add(d)",
        "let next = d + toll",
        "let next = toll + d",
        "let next = d + Rebate(w)",
        "let next = d + w, if mine::lt(d, 100)",
        "let next = d + w, if toll.gt(d)",
        "let next = d + w, if d < toll",
    ] {
        assert!(warns(steps), "{steps}");
    }
}

#[test]
fn what_can_reverse_the_order_is_reported() {
    for steps in [
        "let next = w - d",
        "let next = d * w",
        "let next = d * -1",
        "let next = 100 / d",
        "let next = d + w, d > 0",
        "let next @ 5..=9 = d + w",
    ] {
        assert!(warns(steps), "{steps}");
    }
}
