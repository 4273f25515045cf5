//! Worst-case shapes: a path takes a round for each state, and a hub is dirty in every round.

use copar_formats::Result;

use super::sink::Sink;

/// A path of `length` states, then `hubs` states with an edge to each of those.
pub(super) fn write(length: u64, hubs: u64, boa: bool, sink: &mut Sink) -> Result<()> {
    let (first_target, next_target) = if boa { ("@", ",@") } else { ("s", ", s") };
    if !boa {
        sink.put("PX\n\n")?;
    }
    sink.each(length, 20, |state, text| {
        match boa {
            true => text.put("Set[0]{"),
            false => text.put("s").number(state).put(": {"),
        };
        if state + 1 < length {
            text.put(first_target).number(state + 1);
        }
        text.put("}\n");
    })?;
    for hub in length..length + hubs {
        sink.put(&if boa {
            "Set[0]{".into()
        } else {
            format!("s{hub}: {{")
        })?;
        sink.each(length, 10, |target, text| {
            text.put(if target == 0 {
                first_target
            } else {
                next_target
            })
            .number(target);
        })?;
        sink.put("}\n")?;
    }
    Ok(())
}
