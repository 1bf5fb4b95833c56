//! What rustc shows of a faulty `allog::rules!`. `TRYBUILD=overwrite` renews the `.stderr` files.

#[test]
fn diagnostics_land_on_the_users_tokens() {
    trybuild::TestCases::new().compile_fail("tests/macro/*.rs");
}
