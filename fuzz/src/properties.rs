//! The expressions and properties of PRISM and Storm.

use std::fs;

use copar_formats::encoding::Encoding;
use copar_formats::schema::Tool;
use copar_parse::ImportOptions;

use crate::Scratch;

/// A model with the names that the seeds use.
const MODEL: &str = "# Transitions (DTMC)\n3 3\n0 1 1\n1 2 1\n2 2 1\n
# Labels\n0=\"init\" 1=\"deadlock\" 2=\"over\"\n0: 0\n2: 2\n
# States\n(a,b,done)\n0:(0,-3,false)\n1:(1,2.5,false)\n2:(2,2147483647,true)\n
# Reward structure \"time\"\n# State rewards\n3 1\n0 1\n
# Reward structure \"cost\"\n# State rewards\n3 1\n1 2\n";

/// The model as an encoding, which belongs to neither tool.
fn model() -> Scratch {
    static BYTES: std::sync::LazyLock<Vec<u8>> = std::sync::LazyLock::new(|| {
        let scratch = Scratch::with("m.pexp", MODEL.as_bytes());
        let model = scratch.parse(&scratch.path("m.pexp"), "m.cpe", &Default::default());
        drop(model.unwrap());
        fs::read(scratch.path("m.cpe")).unwrap()
    });
    Scratch::with("whole.cpe", &BYTES)
}

/// The input is a property file, and after a NUL byte each a source, the value of `--const` and that
/// of `--property`. Its length picks the dialect.
///
/// What is accepted must be restated as properties that the model, with its new labels and without
/// the source, accepts too.
pub fn check(input: &[u8]) {
    let scratch = model();
    let mut parts = input.splitn(4, |&byte| byte == 0);
    let mut next = || parts.next().filter(|part| !part.is_empty());
    let mut file = |name| {
        fs::write(scratch.path(name), next()?).unwrap();
        Some(scratch.path(name))
    };
    let (properties, source) = (file("m.props"), file("m.prism"));
    let mut flag = || Vec::from_iter(next().map(|part| String::from_utf8_lossy(part).into()));
    let tool = [None, Some(Tool::Prism), Some(Tool::Storm)][input.len() % 3];
    let options = ImportOptions {
        properties,
        source,
        constants: flag(),
        property: flag(),
        tool,
        ..Default::default()
    };
    let Ok(model) = scratch.parse(&scratch.path("whole.cpe"), "m.cpe", &options) else {
        return;
    };
    let Some(restated) = &model.handover().properties else {
        return;
    };
    let beside = |name| copar_parse::PrintOptions::default().properties_beside(&model, name);
    beside("q.drn".as_ref()).unwrap();
    fs::write(scratch.path("again.props"), restated).unwrap();
    let options = ImportOptions {
        properties: Some(scratch.path("again.props")),
        tool,
        ..Default::default()
    };
    let labelled = scratch.print(&model, "again.pexp", false).unwrap();
    if let Err(message) = scratch.parse(&labelled, "again.cpe", &options) {
        // Writing formulas out may take a text beyond a limit.
        let is_limit = message.contains("more than") || message.contains("at most");
        // PRISM's files cannot hold `b`, which has a fraction.
        let needs_fraction = message.contains("`b` is not known");
        assert!(is_limit || needs_fraction, "{restated}\n{message}");
    }
}

/// The input is a condition. In either dialect it must hold exactly where its negation does not.
pub fn check_expression(input: &[u8]) {
    let condition = String::from_utf8_lossy(input);
    let scratch = model();
    for tool in [Tool::Prism, Tool::Storm] {
        let holds = |text: String| {
            let options = ImportOptions {
                label: vec![text],
                tool: Some(tool),
                ..Default::default()
            };
            let model = scratch.parse(&scratch.path("whole.cpe"), "m.cpe", &options);
            model.ok().map(|model| last_label(&model))
        };
        // The second can only be read if the input is one whole condition.
        if let Some(plain) = holds(format!("l = {condition}"))
            && let Some(negated) = holds(format!("l = !({condition}\n)"))
        {
            assert!(plain.iter().zip(negated).all(|(&one, other)| one != other));
        }
    }
}

fn last_label(model: &Encoding) -> Vec<u64> {
    let schema = model.description().schema.as_ref().unwrap();
    let column = *schema.columns().labels.last().unwrap();
    let chunk = model.chunk(&model.chunks()[0]).unwrap();
    chunk.cells(column).iter().collect()
}
