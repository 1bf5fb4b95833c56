//! Compiles the programs, the first with every option that only a `.dl` file has.

use allog_compiler::{Builder, Code};

fn main() {
    Builder::new("src/answers.dl")
        .include_dir("src/include")
        .define("GIVEN", "7")
        .functor("upper", "str::to_uppercase")
        .functor("swap", "crate::swap")
        .explain(true)
        .allow(Code::Unspecified)
        .build();
    Builder::new("src/records.dl").build();
    Builder::new("src/records_whole.dl").batch(true).build();
}
