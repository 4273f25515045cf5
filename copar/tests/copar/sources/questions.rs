//! Properties, stopping and lifting, for a model that is read from its source.

use crate::sandbox::Sandbox;

const WALK: &str = "mdp const N;
formula far = x>=N-1;
module walker x : [0..N]; mood : bool;
  [step] x<N -> 0.5 : (x'=x+1) + 0.5 : (mood'=!mood);
  [jump] x<N-1 -> 0.25 : (x'=x+2) + 0.75 : (x'=0);
endmodule
module legs
  [step] true -> true;
endmodule
label \"end\" = x=N;
rewards \"steps\" [step] true : 1; endrewards
rewards \"mood\" mood : 1; endrewards";

fn walk(properties: &str) -> Sandbox {
    Sandbox::with(&[("m.prism", WALK), ("m.props", properties)])
}

#[test]
fn a_source_gives_the_quotient_that_its_export_gives() {
    for properties in [
        "Pmax=? [ F far ]",
        "R{\"steps\"}min=? [ F \"end\" & !mood ]; Pmin=? [ F \"deadlock\" ]",
        "R{2}max=? [ C<=3 ]; Pmax=? [ X \"init\" ]",
        "filter(count, Pmax>0.5 [ F<=2 x/N>0.7 ], x>2); filter(max, x, \"init\" | mood)",
    ] {
        let sandbox = walk(properties);
        sandbox.expect(0, "convert m.prism --const N=5 --for prism -o m.tra");
        let flags = "--const N=5 --for prism --properties m.props";
        sandbox.expect(0, &format!("minimize m.prism {flags} -o a.pexp"));
        sandbox.expect(
            0,
            &format!("minimize m.tra --source m.prism {flags} -o b.pexp"),
        );
        assert_eq!(
            sandbox.read("a.pexp"),
            sandbox.read("b.pexp"),
            "{properties}"
        );
        assert_eq!(sandbox.read("a.props"), sandbox.read("b.props"));
    }
}

#[test]
fn a_source_compares_with_its_export_and_with_other_sources() {
    let sandbox = walk("");
    sandbox.write(
        "other.nm",
        WALK.replace("0.25", "0.2").replace("0.75", "0.8"),
    );
    sandbox.expect(0, "convert m.prism --const N=4 -o m.drn");
    sandbox.expect(0, "compare m.prism m.drn --const N=4");
    sandbox.expect(1, "compare m.prism m.drn --const N=5");
    sandbox.expect(1, "compare m.prism other.nm --const N=4");
    sandbox.expect(0, "explain m.prism 0 2 --const N=4");
    sandbox.refuses("convert m.drn -o m.nm", "does not write it");
}

#[test]
fn exploring_stops_where_every_property_is_decided() {
    let states = |properties: &str| {
        let line = "inspect m.prism --const N=50 --properties m.props --stop-when-decided --json";
        let json: serde_json::Value =
            serde_json::from_str(&walk(properties).expect(0, line)).unwrap();
        json["states"].as_u64().unwrap()
    };
    // A jump from below the goal can land one place beyond it.
    assert_eq!(states("Pmax=? [ F<=9 x>=3 ]"), 10);
    assert_eq!(
        states("Pmax=? [ F x>=3 ]; R{\"steps\"}min=? [ F x>=5 ]"),
        14
    );
    assert_eq!(states("1 - Pmin=? [ G x<3 ]"), 10);
    assert_eq!(states("filter(max, Pmax=? [ !mood U x>=1 ], \"init\")"), 4);
    for beyond in [
        "Pmax=? [ F>=2 x=3 ]",
        "Pmax=? [ F[1,2] x=3 ]",
        "Pmax=? [ F=2 x=3 ]",
        "Pmax=? [ X x=3 ]",
        "Pmax=? [ F G x=3 ]",
        "Pmax=? [ F x=3 & X mood ]",
        "Pmax=? [ (F x=3) & (F mood) ]",
        "Pmax=? [ F x=3 || F mood ]",
        "Pmax=? [ F Pmin>0 [ F x=3 ] ]",
        "Pmax=? [ F \"deadlock\" ]",
        "Pmax=? [ F x=3 {mood} ]",
        "Rmax=? [ C<=3 ]",
        "LRAmax=? [ mood ]",
        "filter(max, Pmax=? [ F x=3 ])",
    ] {
        let line = "minimize m.prism --const N=9 --properties m.props --stop-when-decided";
        walk(&format!("Pmax=? [ F x=1 ];\n{beyond}")).refuses(line, "m.props:2:");
    }
    let sandbox = walk("Pmax=? [ F x=1 ]");
    sandbox.write("m.prism", format!("{WALK} observables x endobservables"));
    let line = "minimize m.prism --const N=9 --properties m.props --stop-when-decided";
    sandbox.refuses(line, "which a POMDP cannot have");
}

#[test]
fn a_strategy_is_lifted_to_valuations_and_commands() {
    let sandbox = walk("Pmax=? [ F<=2 \"end\" ]");
    sandbox.expect(
        0,
        "minimize m.prism --const N=2 --properties m.props -o q.drn --keep k",
    );
    let expected = "0\t1\tx=0,mood=false\t[jump] walker:5
1\t1\tx=0,mood=true\t[jump] walker:5
2\t0\tx=1,mood=false\t[step] walker:4 legs:8
3\t0\tx=1,mood=true\t[step] walker:4 legs:8
4\t0\tx=2,mood=false\t-
5\t0\tx=2,mood=true\t-
";
    let json = r#"[{"c": [{"index": 1, "prob": 1.0}], "s": 0}, {"c": [{"index": 2}], "s": {"x": 1}},
        {"c": [{"index": 3}], "s": 2}]"#;
    let table = "____\nFully defined memoryless deterministic scheduler:\nmodel state:    choice(s)
        0: [x=0\t& y=1]    1 {jump}\n  1    0\n  2    0\n____\n";
    let line = "lift k.cpe k.cpr --strategy s --describe";
    for strategy in ["1\n0\n0\n", json, table] {
        sandbox.write("s", strategy);
        assert_eq!(sandbox.expect(0, line), expected);
    }
    sandbox.write("s", json.replace("\"index\": 1", "\"index\": 2"));
    sandbox.refuses(line, "entry 1 has the choice 2");
    sandbox.write("s", table.replace("memoryless ", ""));
    sandbox.refuses(line, "s:2: this scheduler has memory");
}
