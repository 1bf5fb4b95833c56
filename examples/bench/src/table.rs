//! Markdown tables, printed a row at a time because each row can take a minute.

pub struct Table {
    widths: Vec<usize>,
}

impl Table {
    /// Each column is a heading and the width that its cells need.
    pub fn new(title: &str, columns: &[(&str, usize)]) -> Self {
        let widths = columns.iter().map(|(heading, width)| heading.len().max(*width));
        let table = Self { widths: widths.collect() };
        println!("\n## {title}\n");
        table.row(columns.iter().map(|(heading, _)| heading.to_string()));
        table.row(table.widths.iter().map(|&width| "-".repeat(width)));
        table
    }

    pub fn row(&self, cells: impl IntoIterator<Item = String>) {
        let padded = |(cell, width): (String, &usize)| format!("| {cell:width$} ");
        println!("{}|", cells.into_iter().zip(&self.widths).map(padded).collect::<String>());
    }
}

/// Three significant digits, or as many as stand before the point.
pub fn number(value: f64) -> String {
    let decimals = (2.0 - value.log10().floor()).clamp(0.0, 4.0) as usize;
    format!("{value:.decimals$}")
}

pub fn time(seconds: f64) -> String {
    match seconds {
        1.0.. => format!("{} s", number(seconds)),
        0.001.. => format!("{} ms", number(seconds * 1e3)),
        _ => format!("{} µs", number(seconds * 1e6)),
    }
}

pub fn memory(megabytes: f64) -> String {
    format!("{megabytes:.0} MB")
}
