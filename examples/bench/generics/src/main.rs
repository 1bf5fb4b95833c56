//! Times one program with plain types, a generic type, a parameter and an alias.

use std::hash::Hash;
use std::time::Instant;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Town(u32);
type Cost = u32;

const TOWNS: u32 = 3000;
const LIMIT: u32 = 150;

/// Every length, up to a limit, of a walk from the start to each town.
macro_rules! walks {
    ([$($header:tt)*], $town:ty, $length:ty, $($limit:tt)*) => {
        allog::rules! {
            struct $($header)*;
            relation road($town, $town, $length);
            #[eager]
            relation walk($town, $length);
            walk(y, a + b) :- walk(x, a), road(x, y, b), a + b <= $($limit)*;
        }
    };
}

walks!([Plain], u32, u32, LIMIT);
walks!([Own], Town, u32, LIMIT);
walks!([Generic<N: Clone + Eq + Hash>], N, u32, LIMIT);
walks!([Limited { limit: u32 }], u32, u32, self.limit);
walks!([Aliased], u32, Cost, LIMIT);

/// Prints the median of three evaluations.
macro_rules! time {
    ($name:literal, $new:expr, $town:expr) => {{
        let (mut times, mut facts) = (Vec::new(), 0);
        for _ in 0..3 {
            let (start, mut kb) = (Instant::now(), $new);
            let road = |at: u32| {
                ($town(at / 4), $town(at.wrapping_mul(2_654_435_761) % TOWNS), 1 + at * 7 % 9)
            };
            kb.road().extend((0..4 * TOWNS).map(road))?;
            kb.walk().extend([($town(0_u32), 0)])?;
            facts = kb.walk().scan()?.len();
            times.push(start.elapsed());
        }
        times.sort();
        println!("{:<20}{facts} facts in {:.1?}", $name, times[1]);
    }};
}

fn main() -> Result<(), allog::Error> {
    time!("plain", Plain::new(), u32::from);
    time!("a type of your own", Own::new(), Town);
    time!("a generic type", Generic::new(), Town);
    time!("a parameter", Limited::new(LIMIT), u32::from);
    time!("an alias", Aliased::new(), u32::from);
    Ok(())
}
