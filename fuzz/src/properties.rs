//! PRISM's expressions and properties.

use std::fs;

use copar_parse::ImportOptions;

use crate::Scratch;

/// A model with the names that the seeds use.
const MODEL: &str = "# Transitions (DTMC)\n3 3\n0 1 1\n1 2 1\n2 2 1\n
# Labels\n0=\"init\" 1=\"deadlock\" 2=\"over\"\n0: 0\n2: 2\n
# States\n(a,b,done)\n0:(0,-3,false)\n1:(1,2.5,false)\n2:(2,2147483647,true)\n
# Reward structure \"time\"\n# State rewards\n3 1\n0 1\n
# Reward structure \"cost\"\n# State rewards\n3 1\n1 2\n";

/// The input is a property file, and after a NUL byte a PRISM source.
///
/// What is accepted must be restated as properties that the model, with its new labels and without
/// the source, accepts too.
pub fn check(input: &[u8]) {
    let scratch = Scratch::with("m.pexp", MODEL.as_bytes());
    let mut parts = input.splitn(2, |&byte| byte == 0);
    let mut file = |name| {
        fs::write(scratch.path(name), parts.next()?).unwrap();
        Some(scratch.path(name))
    };
    let options = ImportOptions {
        properties: file("m.props"),
        source: file("m.prism"),
        ..Default::default()
    };
    let Ok(model) = scratch.parse(&scratch.path("m.pexp"), "m.cpe", &options) else {
        return;
    };
    let restated = model.handover().properties.as_ref().unwrap();
    fs::write(scratch.path("again.props"), restated).unwrap();
    let options = ImportOptions {
        properties: Some(scratch.path("again.props")),
        ..Default::default()
    };
    let labelled = scratch.print(&model, "again.pexp", false).unwrap();
    if let Err(message) = scratch.parse(&labelled, "again.cpe", &options) {
        // Writing formulas out may take a text beyond a limit.
        let is_limit = message.contains("more than") || message.contains("at most");
        assert!(is_limit, "{restated}\n{message}");
    }
}
