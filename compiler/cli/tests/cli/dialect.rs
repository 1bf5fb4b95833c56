//! What a `.dl` program can do only in a batch run. `tests/dialect` has the rest.

use crate::{Exits, Folder};

const PROGRAM: &str = r#"
#include <sizes.dl>
.decl digit, many(x: number)
digit(3). digit(1). digit(2).
many(x) :- x = range(0, MANY).
.decl lives(who: symbol, where: symbol)
.input lives

.decl ranked(n: number, s: symbol) output
ranked(ord(s) - ord("ann"), s) :- lives(s, _); lives(_, s).

// Rows are numbered as written, without gaps for those that fail.
.decl id(n: number, who: symbol, x: number) output
id($, w, x) :- lives(w, _), digit(x), digit(y), y = x + 1.

// Stored, this would have 10^10 rows.
.decl pair(x: number, y: number) inline
pair(x, y) :- many(x), many(y).
.decl square(x: number, y: number) output
square(x, y) :- pair(x, y), digit(x), y = x * x.

// Each new fact finds its `i` without a search.
.decl fib(i: number, value: number)
fib(0, 0). fib(1, 1).
fib(i, (a + b) % 1000) :- many(i), fib(i - 1, a), fib(i - 2, b).
.decl last(value: number) output
last(v) :- fib(MANY - 1, v).
.decl mirror(x: number, y: number) output
mirror(x, y) :- digit(x), digit(5 - x), digit(y), x = 1 + y.

// Each side is sifted before the two are multiplied.
.decl word(w: symbol)
word(to_string(x)) :- many(x).
.decl sifted(a: symbol, b: symbol) output
sifted(a, b) :- word(a), word(b), match("7{5}", a), match("[89]{2}", b), strlen(b) % to_number(a) = 2.
"#;

#[test]
fn numbering_inlining_and_offsets() {
    let folder = Folder::with(&[
        ("p.dl", PROGRAM),
        ("lib/sizes.dl", "#define MANY (TEN * 10000)"),
        ("lives.facts", "zoe\trome\nann\tbern\n"),
    ]);
    let run = folder.allog(&["run", "p.dl", "-I", "lib", "-M", "TEN=10", "-D", "."]).exits(0);
    run.says("warning[unspecified]: `ord`").says("warning[unspecified]: the counter");
    let rows = |name| folder.read(&format!("{name}.csv")).replace('\t', " ").replace('\n', ", ");
    assert_eq!(rows("ranked"), "0 ann, 3 zoe, 4 rome, 5 bern, ");
    assert_eq!(rows("id"), "0 ann 1, 1 ann 2, 2 zoe 1, 3 zoe 2, ");
    assert_eq!(rows("square"), "1 1, 2 4, 3 9, ");
    assert_eq!(rows("last"), "626, ");
    assert_eq!(rows("mirror"), "2 1, 3 2, ");
    assert_eq!(rows("sifted"), "77777 88, 77777 89, 77777 98, 77777 99, ");
}
