//! The limits of `docs/limits.md` for CoPaR text: what is just within works, and beyond is refused.

use crate::workbench::Workbench;

#[test]
fn the_deepest_functor_reads_and_prints() {
    let (opening, closing) = ("P(".repeat(198), ")".repeat(198));
    let value = format!("{}a{}", "{".repeat(199), "}".repeat(199));
    let text = format!("{opening}PX{closing}\n\na: {value}\n");
    let bench = Workbench::new();
    let model = bench.parse("m.copar", &text).unwrap();
    assert_eq!(bench.print(&model, "copar"), text);
    assert_eq!(bench.print(&model, "dot").matches("->").count(), 199);
}

#[test]
fn deeper_functors_are_refused() {
    let bench = Workbench::new();
    for (unit, column) in [
        ("P(", 401),
        ("(", 201),
        ("P", 201),
        ("(Z,max)^", 1608),
        ("X x (", 1005),
    ] {
        let message = format!("m.copar:1:{column}: the functor is nested more than 200 deep");
        bench.refuses("m.copar", unit.repeat(200_000) + "X", &message);
    }
    bench.refuses(
        "m.copar",
        format!("X{}", "^2".repeat(200_000)),
        "m.copar:1:402: the functor is nested",
    );
}

#[test]
fn a_deep_value_is_refused_where_it_leaves_the_functor() {
    let value = format!("{}{}", "{".repeat(200_000), "}".repeat(200_000));
    let bench = Workbench::new();
    bench.refuses(
        "m.copar",
        format!("PX\na: {value}"),
        "m.copar:2:5: expected a state's name",
    );
    bench.refuses(
        "m.copar",
        format!("X^2\na: {{1: {value}, 0: a}}"),
        "m.copar:2:8: expected a state's name",
    );
}

#[test]
fn declared_sizes_reserve_nothing() {
    let bench = Workbench::new();
    bench.refuses(
        "m.copar",
        "X^99999999999",
        "m.copar:1:3: an exponent must have 1 to 16777216",
    );
    bench.refuses(
        "m.copar",
        "9".repeat(30),
        "m.copar:1:1: a constant must have 0 to 4294967295",
    );
    bench.refuses(
        "m.copar",
        "X^16777216^16777216^16777216\na: {}",
        "m.copar:2:4: the key `0` is missing",
    );
    bench.refuses(
        "m.copar",
        "X x ".repeat(100_000) + "X",
        "m.copar:1:399999: the functor has more than",
    );
    let widest = "4294967295\n\na: 4294967294\n";
    assert_eq!(bench.reprint("m.copar", widest), widest);
}

#[test]
fn numbers_and_names_have_their_limits() {
    let bench = Workbench::new();
    let name = "n".repeat(1 << 20);
    let longest = format!("R^X\n\n{name}: {{{name}: {}}}\n", "7".repeat(100_000));
    assert!(bench.reprint("m.copar", &longest) == longest);
    bench.refuses(
        "m.copar",
        format!("X\na: {name}n"),
        "m.copar:2:4: a name is longer than",
    );
    bench.refuses(
        "m.copar",
        format!("R\na: {}", "7".repeat(100_001)),
        "m.copar:2:4: a number has more than",
    );
    bench.refuses(
        "m.copar",
        "R\na: 1e999999999",
        "m.copar:2:4: the exponent of `1e999999999` is beyond",
    );
}
