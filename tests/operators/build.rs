//! Compiles the table of operators.

fn main() {
    allog_compiler::Builder::new("src/operators.dl").batch(true).build();
}
