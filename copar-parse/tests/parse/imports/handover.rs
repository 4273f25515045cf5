//! What PRISM and Storm take from order, position, names and placement.

use std::fs;
use std::io::Read;

use copar_formats::encoding::Encoding;
use copar_formats::schema::Tool;
use copar_parse::{Actions, PrintOptions};
use serde_json::{Value, json};

use super::drn::drn;
use super::only;
use super::umb::{doubles, tar, umb, words};
use crate::workbench::Workbench;

impl Workbench {
    fn get(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Writes `q.umb`, and returns its index.
    fn print_umb(
        &self,
        model: &Encoding,
        tool: Option<Tool>,
        fractions: bool,
    ) -> Result<Value, String> {
        let options = PrintOptions {
            tool,
            fractions,
            ..PrintOptions::default()
        };
        copar_parse::print(model, &self.path("q.umb"), &options, 1, self)
            .map_err(|error| error.to_string())?;
        let file = flate2::read::GzDecoder::new(fs::File::open(self.path("q.umb")).unwrap());
        let mut text = String::new();
        tar::Archive::new(file)
            .entries()
            .unwrap()
            .next()
            .unwrap()
            .unwrap()
            .read_to_string(&mut text)
            .unwrap();
        Ok(serde_json::from_str(&text).unwrap())
    }
}

fn reward_names(model: &Encoding) -> Vec<String> {
    let rewards = &model.description().schema.as_ref().unwrap().rewards;
    rewards.iter().map(|reward| reward.name.clone()).collect()
}

/// A UMB file whose reward structures have these identifiers and aliases, in this order.
fn umb_with_rewards(structures: &[(&str, Option<&str>)]) -> Vec<u8> {
    let entry = |&(id, alias): &(&str, Option<&str>)| {
        format!(
            "\"{id}\": {}",
            json!({"alias": alias, "applies-to": ["states"], "type": {"type": "double"}})
        )
    };
    let entries = structures.iter().map(entry).collect::<Vec<_>>().join(",");
    let index = format!(
        r##"{{"format-version": 1, "annotations": {{"rewards": {{{entries}}}}}, "transition-system": {{"time": "discrete",
        "#players": 0, "#states": 1, "#choices": 1, "#branches": 1, "branch-probability-type": {{"type": "double"}}}}}}"##
    );
    tar(&[("index.json", index.into_bytes())])
}

#[test]
fn reward_structures_keep_their_order_and_stay_unnamed() {
    let mut bench = Workbench::new();
    let model = bench
        .parse(
            "m.umb",
            umb_with_rewards(&[("z", Some("Z")), ("2", None), ("a", None)]),
        )
        .unwrap();
    assert_eq!(reward_names(&model), ["Z", "", "a"]);
    for name in ["q.umb", "q.tra", "q.pexp", "q.drn"] {
        bench.print_as(&model, name, false).unwrap();
        assert_eq!(
            reward_names(&bench.parse_file(name).unwrap()),
            ["Z", "", "a"]
        );
    }
    bench.options.rewards = only("2");
    let model = bench
        .parse("m.umb", umb_with_rewards(&[("1", None), ("2", None)]))
        .unwrap();
    assert_eq!(reward_names(&model), ["reward2"]);
    bench.has_noted("reward structure 2 becomes number 1");
}

#[test]
fn prism_lists_the_rewards_of_drn_backwards() {
    let bench = Workbench::new();
    let text = |names| {
        drn(
            "DTMC",
            names,
            [1, 1],
            "state 0 [100, 1]\n\taction 0 [7, 0]\n\t\t0 : 1\n",
        )
    };
    let by_prism = |names| format!("// Exported by prism\n{}", text(names));
    assert_eq!(
        bench.list("m.drn", by_prism(" ")),
        "DTMC; > reward1=1 reward2=100 | reward2=7 0:1"
    );
    assert_eq!(
        bench.list("m.drn", text(" ")),
        "DTMC; > reward1=100 reward2=1 | reward1=7 0:1"
    );
    assert_eq!(
        reward_names(&bench.parse("m.drn", by_prism("b a")).unwrap()),
        ["a", "b"]
    );
}

#[test]
fn a_chains_rewards_are_placed_for_the_tool_that_will_read_them() {
    let bench = Workbench::new();
    let changes = json!({"time": "stochastic", "exit-rate-type": {"type": "double"}, "file-data": {"tool": "PRISM"},
        "annotations": {"rewards": {"r": {"applies-to": ["branches"], "type": {"type": "double"}}}}});
    let members = [
        ("state-to-exit-rate.bin", doubles(&[3.0, 1.0])),
        (
            "annotations/rewards/r/branches/values.bin",
            doubles(&[0.0, 5.0, 0.0]),
        ),
    ];
    let listing = "CTMC; > | r=10 0:1 1:2; | 1:1";
    assert_eq!(bench.list("m.umb", umb(changes, &members)), listing);
    bench
        .print_as(&bench.parse_file("m.umb").unwrap(), "m.tra", false)
        .unwrap();
    for (input, tool, place) in [
        ("m.umb", None, "branches"),
        ("m.umb", Some(Tool::Storm), "choices"),
        ("m.tra", None, "choices"),
        ("m.tra", Some(Tool::Prism), "branches"),
    ] {
        let index = bench
            .print_umb(&bench.parse_file(input).unwrap(), tool, false)
            .unwrap();
        assert_eq!(
            index["annotations"]["rewards"]["00000"]["applies-to"],
            json!([place])
        );
        assert_eq!(bench.list_file("q.umb"), listing);
    }
    bench.has_noted("for PRISM give --for prism");
}

#[test]
fn a_reward_avoids_parallel_transitions_or_suits_every_engine() {
    let mut bench = Workbench::new();
    bench.options.actions = Some(Actions::Keep);
    for (last_target, lines) in [
        (0, "\n2 1\n0 0 20\n"),
        (1, "first transition\n2 2\n0 1 -30\n0 1 40\n"),
    ] {
        bench.put(
            "m.trew",
            format!("2 3\n0 1 10\n0 1 10\n0 {last_target} 10\n"),
        );
        let listing = bench.list(
            "m.tra",
            format!("2 3\n0 1 0.25 a\n0 1 0.25 b\n0 {last_target} 0.5 c\n"),
        );
        bench
            .print_as(&bench.parse_file("m.tra").unwrap(), "q.tra", false)
            .unwrap();
        assert!(
            bench.get("q.trew").ends_with(lines),
            "{}",
            bench.get("q.trew")
        );
        assert_eq!(bench.list_file("q.tra"), listing);
    }
}

#[test]
fn a_pomdps_choices_go_by_name_and_then_by_position() {
    let bench = Workbench::new();
    let choices = |names: [&str; 4]| {
        let lines = names
            .iter()
            .zip([0, 1, 1, 0])
            .map(|(name, target)| format!("action {name}\n{target} : 1\n"));
        lines.collect::<String>()
    };
    let [first, second] = [
        ["b", "a", "b", "b#2"],
        ["__NOLABEL__", "10", "9", "__NOLABEL__"],
    ]
    .map(choices);
    let text = drn(
        "POMDP",
        "",
        [2, 8],
        &format!("state 0 {{0}}\n{first}state 1 {{1}}\n{second}"),
    );
    assert_eq!(
        bench.list("m.drn", text),
        "POMDP; > {0} | a 1:1 | b 0:1 | b#2 0:1 | b#2#2 1:1; {1} | #2 0:1 | 0:1 | 10 1:1 | 9 1:1"
    );
    let printed = bench.print(&bench.parse_file("m.drn").unwrap(), "drn");
    let names: Vec<_> = printed
        .lines()
        .filter_map(|line| line.strip_prefix("\taction "))
        .collect();
    assert_eq!(names[4..], ["__NOLABEL__", "__NOLABEL__", "9", "10"]);
}

#[test]
fn observables_survive_every_syntax_that_has_them_and_observations_have_no_gaps() {
    let mut bench = Workbench::new();
    let text = "# Transitions (POMDP)\n2 2 2 4\n- - 0 - 3\n0 0 1 1 1 a\n1 0 1 1 1 a\n";
    bench.put(
        "m.obs",
        "(goal,n)\n0:(false,0)\n1:(true,-1)\n2:(false,2)\n3:(false,3)\n",
    );
    let listing = bench.list("m.tra", text);
    for name in ["r.umb", "r.copar", "r.pexp"] {
        bench
            .print_as(&bench.parse_file("m.tra").unwrap(), name, false)
            .unwrap();
        bench
            .print_as(&bench.parse_file(name).unwrap(), "q.tra", false)
            .unwrap();
        assert_eq!(
            bench.get("q.obs"),
            "# Observations\n(goal,n)\n0:(true,-1)\n1:(false,3)\n"
        );
        assert!(bench.get("q.tra").contains("\n2 2 2 2\n- - 0 - 1\n"));
        assert_eq!(bench.list_file("q.tra"), listing);
    }
    bench.options.obs = Some("none".into());
    let model = bench.parse_file("m.tra").unwrap();
    bench.print_as(&model, "q.tra", false).unwrap();
    assert_eq!(bench.get("q.obs"), "# Observations\n(o)\n0:(1)\n1:(3)\n");
    let index = bench.print_umb(&model, Some(Tool::Prism), false).unwrap();
    assert_eq!(index["transition-system"]["#observations"], 2);
}

#[test]
fn names_that_prism_refuses_are_replaced_and_come_back() {
    let mut bench = Workbench::new();
    bench.options.actions = Some(Actions::Keep);
    let body = "state 0 [1] \"(x = 0)\" _x_0_\naction send(1)\n0 : 1\naction init\n0 : 1\naction 0\n0 : 1\n";
    let listing = bench.list("m.drn", drn("MDP", "rate", [1, 3], body));
    let printed = bench.print(&bench.parse_file("m.drn").unwrap(), "pexp");
    for part in [
        "1=\"_x_0__2\" 2=\"_x_0_\"",
        "\"_rate\"",
        " 1 send_1_\n",
        " 1 _init\n",
        " 1 _0\n",
    ] {
        assert!(printed.contains(part), "{part} in {printed}");
    }
    bench.has_noted("PRISM allows no label \"(x = 0)\", so it is called _x_0__2");
    assert_eq!(bench.list_file("printed.pexp"), listing);
}

#[test]
fn prism_gets_only_the_variables_that_it_imports() {
    let bench = Workbench::new();
    bench.put("m.sta", "(t,n)\n0:(1,2)\n1:(0.5,3)\n");
    let printed = bench.print(&bench.parse("m.tra", "2 0\n").unwrap(), "pexp");
    assert!(
        printed.contains("# States\n(n)\n0:(2)\n1:(3)\n"),
        "{printed}"
    );
    bench.has_noted("left out the variable \"t\"");
    let alone = bench.print(&bench.parse("one.tra", "1 0\n").unwrap(), "pexp");
    assert!(alone.contains("# States\n(block)\n0:(0)\n"), "{alone}");
}

#[test]
fn umb_for_prism_has_loops_on_deadlocks_and_refuses_what_prism_would_misread() {
    let bench = Workbench::new();
    for text in [
        "2 1\n0 1 1\n",
        "2 1 1\n0 0 1 1\n",
        "2 1 1\n0 0 1 [1,1]\n",
        "2 1 1\n0 0 1 a\n",
    ] {
        let listing = bench.list("m.tra", text);
        let index = bench
            .print_umb(
                &bench.parse_file("m.tra").unwrap(),
                Some(Tool::Prism),
                false,
            )
            .unwrap();
        assert_eq!(index["transition-system"]["#branches"], 2);
        assert_eq!(
            index["annotations"]["aps"]["copar-added-loops"]["alias"],
            "deadlock"
        );
        assert_eq!(bench.list_file("q.umb"), listing);
    }
    for (reward, reason) in [
        ("1/100000000000000000000000", "128 bits"),
        ("-1", "would read as 0"),
    ] {
        let model = bench
            .put("m.trew", format!("1 1\n0 0 {reward}\n"))
            .parse("m.tra", "1 1\n0 0 1\n")
            .unwrap();
        assert!(
            bench
                .print_umb(&model, Some(Tool::Prism), true)
                .unwrap_err()
                .contains(reason)
        );
        bench.print_umb(&model, Some(Tool::Storm), true).unwrap();
    }
}

#[test]
fn a_label_may_have_commas() {
    let mut bench = Workbench::new();
    let text = drn(
        "DTMC",
        "",
        [1, 1],
        "state 0 \"min(x, y) = 0\" a,b c none\naction 0\n0 : 1\n",
    );
    for (list, labels) in [
        ("min(x, y) = 0,c", "c min(x, y) = 0"),
        ("a,b", "a,b"),
        ("c, \"a,b\"", "a,b c"),
        ("\"none\"", "none"),
    ] {
        bench.options.labels = only(list);
        assert_eq!(
            bench.list("m.drn", &text),
            format!("DTMC; > {labels} | 0:1")
        );
    }
}

#[test]
fn none_skips_a_side_file() {
    let mut bench = Workbench::new();
    for ending in ["lab", "sta", "obs", "srew", "trew"] {
        bench.put(&format!("m.{ending}"), "damaged");
    }
    let (none, options) = (Some("none".into()), &mut bench.options);
    (options.srew, options.trew) = (Vec::from_iter(none.clone()), Vec::from_iter(none.clone()));
    (options.lab, options.sta, options.obs) = (none.clone(), none.clone(), none);
    assert_eq!(bench.list("m.tra", "1 1\n0 0 1\n"), "DTMC; > | 0:1");
}

#[test]
fn version_0_of_umb_is_read_where_it_has_the_files_of_version_1() {
    let (bench, version) = (Workbench::new(), json!({"format-version": 0}));
    assert_eq!(
        bench.list("m.umb", umb(version.clone(), &[])),
        "DTMC; > | 0:1/3 1:2/3; | 1:1"
    );
    bench.refuses(
        "m.umb",
        umb(version, &[("initial-states.bin", words(&[2]))]),
        "m.umb: this is an early draft",
    );
}
