//! `--memory` changes how the check and the quotient work, and never what they say.

use std::fmt::Write;

use crate::sandbox::Sandbox;

const BLOCKS: usize = 6000;

/// Leaves about 60 kB beside the program and the tables, for 2 MB of forms and values.
const TIGHT: &str = "--memory 32.16M";

/// Two copies of a path whose weights all differ. `odd` states have a slightly larger one.
fn twins(odd: &[usize]) -> Sandbox {
    let mut text = String::from("R^(X)\n");
    for state in 0..2 * BLOCKS {
        let (block, nudge) = (
            state % BLOCKS,
            if odd.contains(&state) { "00000001" } else { "" },
        );
        let next = state - block + (block + 1).min(BLOCKS - 1);
        // Wide lines make several chunks.
        writeln!(text, "s{state}: {{s{next}: {block}.5{nudge}}}{:300}", "").unwrap();
    }
    Sandbox::with(&[("m.copar", &text)])
}

fn claim_twins(sandbox: &Sandbox) {
    let blocks: Vec<_> = (0..2 * BLOCKS).map(|state| state % BLOCKS).collect();
    sandbox.write_result(&sandbox.encode("m.copar"), &blocks);
}

#[test]
fn many_passes_name_the_states_that_one_pass_names() {
    let sandbox = twins(&[BLOCKS + 4000]);
    claim_twins(&sandbox);
    let verdict = sandbox.expect(1, "check m.cpe r.cpr");
    assert!(verdict.contains("s4000 and s10000"), "{verdict}");
    assert_eq!(
        sandbox.expect(1, &format!("check m.cpe r.cpr {TIGHT}")),
        verdict
    );

    let sandbox = twins(&[]);
    claim_twins(&sandbox);
    sandbox.expect(0, &format!("check m.cpe r.cpr {TIGHT}"));
}

#[test]
fn a_budget_that_is_too_small_says_what_would_do() {
    let sandbox = twins(&[]);
    claim_twins(&sandbox);
    for command in [
        "check m.cpe r.cpr",
        "quotient m.cpe r.cpr --reachable -o - --to copar",
    ] {
        let said = sandbox.run(&format!("{command} --memory 1M")).stderr;
        let enough = said
            .split("give ")
            .nth(1)
            .and_then(|rest| rest.split(' ').next());
        let within = sandbox.expect(0, &format!("{command} --memory {}", enough.expect(&said)));
        assert_eq!(within, sandbox.expect(0, command));
    }
    for size in ["512", "M", "-1G", "1X", "1é"] {
        sandbox.refuses(
            &format!("check m.cpe r.cpr --memory={size}"),
            "such as 512M",
        );
    }
}

#[test]
fn successors_in_scratch_space_reach_the_same_blocks() {
    // 1.2 MB of successors, of which each state reaches the 600 before it.
    let mut text = String::from("N x PX\n");
    for state in 0..800 {
        let targets = (state.max(600) - 600..state).map(|target| format!("s{target}"));
        writeln!(
            text,
            "s{state}: ({state}, {{{}}})",
            targets.collect::<Vec<_>>().join(",")
        )
        .unwrap();
    }
    let sandbox = Sandbox::with(&[("m.copar", &text)]);
    sandbox.write_result(&sandbox.encode("m.copar"), &Vec::from_iter(0..800));
    let command = "quotient m.cpe r.cpr --reachable --initial s700 -o - --to copar";
    let quotient = sandbox.expect(0, &format!("{command} {TIGHT}"));
    assert!(quotient.contains("s700:") && !quotient.contains("s701:"));
    assert!(quotient == sandbox.expect(0, command));
}
