//! Ranks write the bytes of one process, and say what it says. Threads stand in for them.

use std::fmt::Write;
use std::fs;

use copar_transport::{Link, Stop, Transport, on_threads};

use crate::workbench::Workbench;

/// Lines are filled up to this length, so that few of them make several blocks of input.
const WIDE: usize = 1500;

/// Confirms that `ranks` ranks do with the file `name` what one process does, and returns why one
/// rank had to do it, if one had.
#[track_caller]
fn agree(bench: &Workbench, name: &str, ranks: usize) -> Option<String> {
    let take_notes = || std::mem::take(&mut *bench.notes.lock().unwrap());
    let (output, model) = (bench.path("out.cpe"), bench.path(name));
    let written = |outcome: Result<(), String>| {
        let bytes = outcome.map(|()| fs::read(&output).unwrap());
        assert_eq!(fs::remove_file(&output).is_ok(), bytes.is_ok());
        bytes
    };
    let alone = copar_parse::parse(&model, &output, &bench.options, 1, bench);
    let (expected, mut said) = (
        written(alone.map_err(|error| error.to_string())),
        take_notes(),
    );
    let work = |transport: &mut dyn Transport| {
        Link::new(transport).together(|link| {
            copar_parse::parse_on_ranks(&model, &output, &bench.options, [1, 1], link, bench)
        })
    };
    let mut outcomes = on_threads(ranks, work).unwrap().into_iter();
    let first = outcomes.next().unwrap().map_err(|stop| match stop {
        Stop::Failed(error) => error.to_string(),
        other => panic!("{other:?}"),
    });
    assert!(outcomes.all(|other| other.is_ok() == first.is_ok()));
    let found = written(first);
    assert_eq!(found.as_ref().err(), expected.as_ref().err());
    assert!(found == expected, "{name} on {ranks} ranks");
    let mut notes = take_notes();
    let alone = notes.iter().position(|note| note.starts_with("one rank"));
    let reason = alone.map(|index| notes.remove(index));
    said.sort();
    notes.sort();
    assert_eq!(notes, said);
    let files = fs::read_dir(bench.path(""))
        .unwrap()
        .map(|file| file.unwrap().file_name());
    assert_eq!(
        files
            .filter(|name| name.to_string_lossy().starts_with('.'))
            .count(),
        0
    );
    reason
}

fn write(
    bench: &Workbench,
    name: &str,
    head: &str,
    lines: impl Iterator<Item = String>,
    end: &str,
) {
    let mut text = format!("{head}{end}");
    lines.for_each(|line| write!(text, "{line:WIDE$}{end}").unwrap());
    fs::write(bench.path(name), text).unwrap();
}

/// The sources of 2400 transitions: one state fills a block, and many have none.
fn sources() -> impl Iterator<Item = u64> {
    (0..2400).map(|line| match line {
        ..500 => line / 3,
        500..1500 => 200,
        _ => 300_000 + line,
    })
}

#[test]
fn an_aut_is_divided_with_any_line_break_and_a_late_probability() {
    let bench = Workbench::new();
    for (end, last, ranks) in [("\n", "0", 3), ("\r\n", "0 1/3 1", 2), ("\r", "0", 7)] {
        let line = |(index, state)| match index {
            2399 => format!("({state}, \"é\", {last})"),
            _ => format!("({state}, a{}, {index})", index % 7),
        };
        write(
            &bench,
            "m.aut",
            "des (5, 2400, 303000)",
            sources().enumerate().map(line),
            end,
        );
        assert_eq!(agree(&bench, "m.aut", ranks), None);
    }
}

#[test]
fn a_prism_export_is_divided_with_its_side_files_and_a_guessed_type() {
    let bench = Workbench::new();
    // Each half of the file has a rounded weight of its own, and the last row is no distribution.
    let weight = |state| ["0.3333333333333333", "0.6666666666666666", "1"][state / 1199];
    let rest = |state| ["2/3", "1/3", "1"][state / 1199];
    let row = |state: usize| format!("{state} 0 {}\n{state} 1 {}", weight(state), rest(state));
    write(&bench, "m.tra", "2400 4800", (0..2400).map(row), "\n");
    let labels = (0..2400)
        .step_by(7)
        .map(|state| format!("{state}: {}", state % 2));
    write(&bench, "m.lab", "0=\"init\" 1=\"odd\"", labels, "\n");
    write(
        &bench,
        "m.sta",
        "(x)",
        (0..2400).map(|state| format!("{state}:({state})")),
        "\n",
    );
    write(
        &bench,
        "m.srew",
        "2400 1",
        ["1700 4".into()].into_iter(),
        "\n",
    );
    assert_eq!(agree(&bench, "m.tra", 3), None);
    let labels = ["2399: 1", "1: 1", "1200: 0"].map(String::from).into_iter();
    write(&bench, "m.lab", "0=\"init\" 1=\"odd\"", labels, "\n");
    assert!(agree(&bench, "m.tra", 3).unwrap().contains("out of order"));
}

#[test]
fn drn_is_divided_although_its_labels_show_late() {
    let bench = Workbench::new();
    let head = "@type: MDP\n@parameters\n\n@reward_models\nr\n@nr_states\n2400\n@model";
    let state = |state| {
        let (reward, label) = (state / 2399, 9 - state / 800);
        format!(
            "state {state} [{reward}] l{label}\n\taction a [0]\n\t\t{} : 1",
            state / 2
        )
    };
    write(&bench, "m.drn", head, (0..2400).map(state), "\n");
    assert_eq!(agree(&bench, "m.drn", 3), None);
}

#[test]
fn text_is_divided_if_its_names_count_up() {
    let bench = Workbench::new();
    let state = |state| format!("s{state}: {{s{}}}", (state + 900) % 2400);
    write(
        &bench,
        "m.copar",
        "PX\n#copar-initial s2000",
        (0..2400).map(state),
        "\n",
    );
    assert_eq!(agree(&bench, "m.copar", 3), None);
    fs::write(bench.path("m.copar"), "PX\nleft: {right}\nright: {}\n").unwrap();
    assert!(agree(&bench, "m.copar", 2).unwrap().contains("names"));
}

#[test]
fn a_fault_in_a_later_part_has_its_own_line_number() {
    let bench = Workbench::new();
    let line = |state| format!("({state}, a, {})", if state == 2000 { "x" } else { "0" });
    write(
        &bench,
        "m.aut",
        "des (0, 2400, 2400)",
        (0..2400).map(line),
        "\n",
    );
    assert!(
        bench
            .parse_file("m.aut")
            .unwrap_err()
            .starts_with("m.aut:2002:")
    );
    assert!(agree(&bench, "m.aut", 3).is_some());
}

#[test]
fn what_cannot_be_divided_is_read_by_one_rank() {
    let bench = Workbench::new();
    let text = "des (0, 2, 2)\n(1, a, 0)\n(0, b, 1)\n";
    fs::write(bench.path("m.aut"), text).unwrap();
    assert!(agree(&bench, "m.aut", 2).unwrap().contains("out of order"));
    fs::write(
        bench.path("m.aut.zst"),
        zstd::encode_all(text.as_bytes(), 1).unwrap(),
    )
    .unwrap();
    assert!(
        agree(&bench, "m.aut.zst", 2)
            .unwrap()
            .contains("compressed")
    );
    agree(&bench, "missing.aut", 2);
}

/// Its states take two words, fill several chunks, and lead far away in their order.
const GRID: &str = "module m a : [0..60]; wide : int; b : [0..60]; wider : int; c : [0..9];
    [up] a<60 -> 1/3 : (a'=a+1) & (wide'=-a) + 2/3 : (b'=mod(b*7+1,61));
    [on] c<9 & a>b -> (c'=c+1) & (a'=mod(a*c,61)); endmodule
    label \"diagonal\" = a=b; rewards [on] true : a/(c+1); endrewards";

#[test]
fn a_source_is_explored_by_all_ranks() {
    let mut bench = Workbench::new();
    let small = GRID.replace("60", "20").replace("61", "21");
    for (head, body, ranks) in [
        (
            "ctmc init a=0 & b<3 & c=0 & wide=0 & wider=5 endinit",
            GRID,
            3,
        ),
        ("pomdp observables c, b endobservables", &small[..], 8),
        ("dtmc", "module m x : bool; endmodule", 3),
    ] {
        fs::write(bench.path("m.prism"), format!("{head} {body}")).unwrap();
        assert_eq!(agree(&bench, "m.prism", ranks), None);
    }
    fs::write(bench.path("m.prism"), format!("mdp {small}")).unwrap();
    fs::write(
        bench.path("m.props"),
        "Rmax=? [ F a*0.1<=0.3 ]; Pmin=? [ X \"diagonal\" ]",
    )
    .unwrap();
    bench.options.properties = Some(bench.path("m.props"));
    assert_eq!(agree(&bench, "m.prism", 2), None);
    bench.options.variables = vec!["c".into()];
    assert!(agree(&bench, "m.prism", 2).is_some_and(|reason| reason.contains("second pass")));
}

#[test]
fn a_fault_that_one_rank_meets_ends_all_with_one_message() {
    let mut bench = Workbench::new();
    let (model, output) = (bench.path("m.prism"), bench.path("out.cpe"));
    for (source, max_states, cause) in [
        (GRID.replace("c<9 &", ""), None, "a shortest path to it"),
        (
            GRID.replace("c+1); endr", "c-8); endr"),
            None,
            "which is not finite",
        ),
        (GRID.replace("endmodule", ""), None, "expected"),
        (GRID.into(), Some(500), "more than 500 states"),
    ] {
        fs::write(&model, format!("mdp {source}")).unwrap();
        bench.options.max_states = max_states;
        let work = |transport: &mut dyn Transport| {
            Link::new(transport).together(|link| {
                copar_parse::parse_on_ranks(&model, &output, &bench.options, [1, 1], link, &bench)
            })
        };
        let mut outcomes = on_threads(3, work).unwrap();
        outcomes.retain(|outcome| !matches!(outcome, Err(Stop::Elsewhere)));
        let is_told = |error: &copar_parse::Error| error.to_string().contains(cause);
        assert!(
            matches!(&outcomes[..], [Err(Stop::Failed(error))] if is_told(error)),
            "{outcomes:?}"
        );
        assert_eq!(fs::read_dir(bench.path("")).unwrap().count(), 1);
    }
}
