use super::fixture;
use super::umb::tar;
use crate::workbench::Workbench;

pub fn drn(model_type: &str, rewards: &str, counts: [u64; 2], body: &str) -> String {
    let [states, choices] = counts;
    format!(
        "@type: {model_type}\n@parameters\n\n@reward_models\n{rewards}\n@nr_states\n{states}\n@nr_choices\n{choices}\n@model\n{body}"
    )
}

#[test]
fn storms_exports_are_the_models_that_it_was_given() {
    let bench = Workbench::new();
    for model in ["pumps", "courier"] {
        let expected = bench.list_file(fixture(&format!("{model}.tra")));
        assert_eq!(bench.list_file(fixture(&format!("{model}.drn"))), expected);
        assert_eq!(bench.list_file(fixture(&format!("{model}.umb"))), expected);
        let text = std::fs::read(fixture(&format!("{model}.drn"))).unwrap();
        assert_eq!(bench.list("packed.drn", tar(&[("m.drn", text)])), expected);
    }
}

#[test]
fn reads_observations_quoted_labels_and_unnamed_rewards() {
    let body = "state 0 {4} [1, 0] \"far away\" near\n//[x=1]\n\taction go [0, 1/3]\n\t\t1 : 1\n\taction __NOLABEL__\n\t\t0 : 1/3\n\t\t1 : 2/3\nstate 1 {0} init\n\taction 0\n\t\t1 : 0\n";
    assert_eq!(
        Workbench::new().list("m.drn", drn("POMDP", " cost ", [2, 3], body)),
        "POMDP; far away near {4} =1 | 0:1/3 1:2/3 | go cost=1/3 1:1; > {0}"
    );
}

#[test]
fn a_ctmc_earns_an_actions_reward_once_a_step() {
    let body = "state 0 !1000003 [0]\naction 0 [9.99997000009e-07]\n0 : 1000002\n1 : 1\nstate 1 !3\naction 0 [2]\n0 : 3\n";
    assert_eq!(
        Workbench::new().list("m.drn", drn("CTMC", "r", [2, 2], body)),
        "CTMC; > | r=1 0:1000002 1:1; | r=6 0:3"
    );
}

#[test]
fn placeholders_stand_for_their_constants() {
    let body = "state 0 !$2 [$0]\n\taction 0 [$1]\n\t\t0 : $0\n\t\t0 : $1\n\t\t0 : $0\n";
    let text = drn("CTMC", "r", [1, 1], body).replace(
        "@reward",
        "@placeholders\n$0 : 0.5\n$1 : $0\n$2 : 3/2\n@reward",
    );
    assert_eq!(
        Workbench::new().list("m.drn", text),
        "CTMC; > r=1/2 | r=3/4 0:3/2"
    );
}

#[test]
fn comments_give_the_valuations() {
    let mut bench = Workbench::new();
    let model = |second: &str| {
        let body = format!(
            "state 0\n//[x=-1\t& \t& c\t& ]\n\taction 0\n\t\t1 : 1\nstate 1\n{second}\n\taction 0\n\t\t1 : 1\n"
        );
        drn("DTMC", "", [2, 2], &body)
    };
    let whole = model("//[x=2\t& !b\t& !c\t& ]");
    let printed = bench.print(&bench.parse("m.drn", &whole).unwrap(), "pexp");
    assert!(
        printed.contains("(x,b,c)\n0:(-1,true,true)\n1:(2,false,false)\n"),
        "{printed}"
    );
    for gap in ["\n", " \t\r\n\n", "// a remark\n\t"] {
        let spaced = whole.replace("//[", &format!("{gap}//["));
        assert_eq!(
            bench.print(&bench.parse("m.drn", spaced).unwrap(), "pexp"),
            printed
        );
    }
    for other in ["", "//[y=2\t& !b\t& !c\t& ]", "//[x=2]"] {
        assert!(
            bench
                .parse("m.drn", model(other))
                .unwrap()
                .description()
                .variables
                .is_empty()
        );
        bench.has_noted("left out the valuations");
    }
    bench.options.sta = Some("none".into());
    assert!(
        bench
            .parse("m.drn", whole)
            .unwrap()
            .description()
            .variables
            .is_empty()
    );
}

/// Storm's layout takes the fast paths of the survey and of the reader, and any other does not.
#[test]
fn the_layout_changes_nothing_in_a_file_of_several_blocks() {
    let (states, random) = (18_000, &mut fastrand::Rng::with_seed(1));
    let mut body = String::new();
    for state in 0..states {
        let (reward, label) = (
            u8::from(state == 9_000),
            if state == states - 1 { " last" } else { "" },
        );
        body += &format!(
            "state {state} [{reward}, 0]{label}\n//[x={state}]\n\taction a [0, {}]\n",
            u8::from(state == 17_000)
        );
        for weight in [
            &["1", "0"][..],
            &["0.25", "0.75"],
            &["0.333333333333333333333333"; 3],
        ][random.usize(..3)]
        {
            body += &format!("\t\t{} : {weight}\n", random.u64(..states));
        }
    }
    let (bench, text) = (Workbench::new(), drn("MDP", "r s", [states; 2], &body));
    let [usual, spaced] = [&text, &text.replace('\t', "  ")]
        .map(|text| bench.print(&bench.parse("m.drn", text).unwrap(), "pexp"));
    assert!(text.len() > 1 << 20 && usual == spaced);
    for part in [
        "1=\"last\"\n0: 0\n17999: 1\n",
        "18000 1\n9000 1\n",
        "\n17000 0 ",
        "\n17999:(17999)\n",
    ] {
        assert!(usual.contains(part), "{part}");
    }
}

#[test]
fn lines_that_repeat_are_read_like_their_first() {
    let (bench, random) = (Workbench::new(), &mut fastrand::Rng::with_seed(2));
    let mut pick = |among: &[&'static str]| among[random.usize(..among.len())];
    let lists = [
        "",
        " [0, 0]",
        " [1, 0]",
        " [0.1234567890123456, 0.6543210987654321]",
    ];
    for model_type in ["CTMC", "Markov Automaton", "MDP"] {
        let mut body = String::new();
        for state in 0..300 {
            let (rate, weight) = match (
                model_type,
                pick(&["2", "0.50000000000000000000000000000000000000000"]),
            ) {
                ("MDP", _) => (String::new(), "1"),
                ("CTMC", rate) => (format!(" !{rate}"), rate),
                (_, rate) => (format!(" !{rate}"), "1"),
            };
            let (own, of_action) = (pick(&lists), pick(&lists));
            let labels = pick(&["", " a", " init", " a init", " b \"far away\" a"]);
            let (action, target) = (pick(&["go", "0"]), state / 2);
            body += &format!(
                "state {state}{rate}{own}{labels}\n\taction {action}{of_action}\n\t\t{target} : {weight}\n"
            );
        }
        let usual = drn(model_type, "r s", [300; 2], &body);
        let spaced = (usual.replace("state ", "state  ")).replace("action ", "action  ");
        assert_eq!(bench.list("m.drn", usual), bench.list("m.drn", spaced));
    }
    let body = "state 0 !1\n\taction 0\n\t\t0 : 1\nstate 1 !-1\n\taction 0\n\t\t0 : 1\n";
    let text = drn("Markov Automaton", "", [2; 2], body);
    bench.refuses("m.drn", text, "m.drn:14:10: the exit rate `-1` is negative");
}

#[test]
fn refuses_bad_files_and_other_models() {
    let bench = Workbench::new();
    let state = "state 0\naction 0\n0 : 1\n";
    let chain = |counts, body: &str| drn("DTMC", "r", counts, body);
    for (text, message) in [
        (drn("SMG", "", [1, 1], state), "1:8: this is a game"),
        (
            "@type: DTMC\n@parameters\np q\n".into(),
            "3:1: this is a parametric model",
        ),
        (
            chain([1, 1], "state 0\naction 0\n0 : $1\n"),
            "13:5: the placeholder `$1` is not defined",
        ),
        (chain([2, 2], state), "7:1: state 1 is missing"),
        (
            chain([1, 2], state),
            "9:1: the number of choices is declared as 2",
        ),
        (
            chain([1, 1], "state 0\naction 0\n"),
            "12:1: the last action has no transitions",
        ),
        (
            chain([1, 1], &format!("{state}state 1\n")),
            "14:7: there is no state 1",
        ),
        (
            chain([2, 2], &format!("{state}{state}")),
            "14:1: expected state 1",
        ),
        (
            chain([1, 2], &format!("{state}action 1\n0 : 1\n")),
            "14:1: a state of a Markov chain has only one action",
        ),
        (
            chain([1, 1], "state 0\naction 0\n0 : 0.5\n"),
            "12:1: in state 0, the probabilities sum to 0.5",
        ),
        (
            chain([1, 1], "state 0 [0,5]\naction 0 [0,5]\n0 : 1\n"),
            "11:9: a list of rewards has a decimal comma",
        ),
        (
            drn("CTMC", "", [1, 1], "state 0 !3\naction 0\n0 : 2\n"),
            "11:1: the rates of state 0 sum to 2, but its exit rate is 3",
        ),
        (
            chain([100_000_000_000_000_000, 1], state),
            "7:1: 100000000000000000 states are declared",
        ),
    ] {
        bench.refuses("m.drn", text, &format!("m.drn:{message}"));
    }
}
