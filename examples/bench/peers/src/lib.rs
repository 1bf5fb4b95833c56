//! What every peer program shares: `PROGRAM WORKLOAD FACT_DIR`, one fast loader, one output format.

use std::{env, fs, path::PathBuf, time::Instant};

use foldhash::HashMap;

/// The exit status of a program that does not have the workload.
pub const NOT_WRITTEN: i32 = 3;

pub struct Job {
    pub workload: String,
    dir: PathBuf,
    symbols: HashMap<String, u32>,
    loaded: Instant,
}

impl Job {
    pub fn from_args() -> Self {
        let mut args = env::args().skip(1);
        let usage = "usage: PROGRAM WORKLOAD FACT_DIR";
        let workload = args.next().expect(usage);
        let dir = args.next().expect(usage).into();
        Job { workload, dir, symbols: HashMap::default(), loaded: Instant::now() }
    }

    fn rows<const N: usize>(&mut self, table: &str, symbolic: bool) -> Vec<[u32; N]> {
        let text = fs::read_to_string(self.dir.join(format!("{table}.facts"))).expect(table);
        let mut cell = |text: &str| match self.symbols.get(text) {
            _ if !symbolic => text.parse().expect("a number"),
            Some(&id) => id,
            None => {
                let id = self.symbols.len() as u32;
                self.symbols.insert(text.to_owned(), id);
                id
            }
        };
        let rows = text.lines().map(|line| {
            let mut cells = line.split('\t');
            std::array::from_fn(|_| cell(cells.next().expect("a column")))
        });
        let rows = rows.collect();
        self.loaded = Instant::now();
        rows
    }

    pub fn singles(&mut self, table: &str) -> Vec<(u32,)> {
        self.rows(table, false).into_iter().map(|[a]| (a,)).collect()
    }

    pub fn pairs(&mut self, table: &str) -> Vec<(u32, u32)> {
        self.rows(table, false).into_iter().map(|[a, b]| (a, b)).collect()
    }

    pub fn triples(&mut self, table: &str) -> Vec<(u32, u32, u32)> {
        self.rows(table, false).into_iter().map(|[a, b, c]| (a, b, c)).collect()
    }

    /// Rows of numbers, as tuples of any width.
    pub fn tuples<T: From<[u32; N]>, const N: usize>(&mut self, table: &str) -> Vec<T> {
        self.rows(table, false).into_iter().map(T::from).collect()
    }

    pub fn symbol_pairs(&mut self, table: &str) -> Vec<(u32, u32)> {
        self.rows(table, true).into_iter().map(|[a, b]| (a, b)).collect()
    }

    /// Prints the relation sizes and exits without running destructors.
    pub fn finish(&self, sizes: &[(&str, usize)]) -> ! {
        eprintln!("evaluation: {} s", self.loaded.elapsed().as_secs_f64());
        for (name, size) in sizes {
            println!("{name}\t{size}");
        }
        std::process::exit(0)
    }
}
