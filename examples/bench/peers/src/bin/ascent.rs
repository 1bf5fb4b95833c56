//! The workloads in Ascent, on one thread.

use ascent::ascent as program;

include!("../ascent_programs.rs");
