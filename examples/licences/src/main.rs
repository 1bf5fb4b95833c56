//! A licence audit of a made-up dependency graph: `cargo run -p licences`.
//!
//! The rules are in `licences.all`, which `build.rs` compiles.

use std::error::Error;
use std::io::Write;

allog::include_rules!("licences");

fn main() -> Result<(), Box<dyn Error>> {
    run(&mut std::io::stdout())
}

fn run(out: &mut dyn Write) -> Result<(), Box<dyn Error>> {
    let mut kb = Licences::new();
    kb.depends().extend([
        ("app", "charts"),
        ("app", "network"),
        ("app", "telemetry"),
        ("server", "network"),
        ("server", "storage"),
        ("charts", "fonts"),
        ("network", "crypto"),
        ("storage", "compression"),
        ("fonts", "compression"),
    ])?;
    kb.offered().extend([
        ("charts", "MIT"),
        ("network", "MIT"),
        ("storage", "MIT"),
        ("fonts", "MIT"),
        ("crypto", "MIT"),
        ("crypto", "GPL-3.0"),
        ("compression", "GPL-3.0"),
    ])?;
    kb.accepts().extend([("app", "MIT"), ("server", "MIT"), ("server", "GPL-3.0")])?;

    for product in ["app", "server"] {
        let packages = kb.weight().of(product)?.next().unwrap_or(0);
        let mut conflicts = Vec::from_iter(kb.blame(product)?.map(|row| (row.package, row.direct)));
        conflicts.sort();
        writeln!(out, "{product}: {packages} packages, {} conflicts", conflicts.len())?;
        for (package, direct) in conflicts {
            writeln!(out, "    {package}, through {direct}")?;
        }
    }
    Ok(())
}

#[test]
fn prints_what_is_expected() -> Result<(), Box<dyn Error>> {
    let mut printed = Vec::new();
    run(&mut printed)?;
    assert_eq!(String::from_utf8(printed)?, include_str!("../expected.txt"));
    Ok(())
}
