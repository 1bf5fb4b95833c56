//! How many threads are worth starting for one file.

/// How many of the `wanted` threads work on one file. More would only wait for their turns.
pub fn threads_for_files(wanted: usize) -> usize {
    match wanted.min(8) {
        0 | 1 => 1,
        wanted => std::thread::available_parallelism().map_or(1, |cores| wanted.min(cores.get())),
    }
}
