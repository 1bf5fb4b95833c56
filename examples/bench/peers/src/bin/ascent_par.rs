//! The workloads in Ascent, on every core.

use ascent::ascent_par as program;

include!("../ascent_programs.rs");
