// The import that rustc suggests is one that works.

fn main() {
    allog_snapshots::Family::new().set_threads(2);
}
