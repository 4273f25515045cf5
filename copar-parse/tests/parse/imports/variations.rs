//! Files as editors and other systems save them give the model of the clean file.

use std::fs;

use super::fixture;
use crate::workbench::Workbench;

const VARIATIONS: [fn(&str) -> Vec<u8>; 9] = [
    |text| text.replace('\n', "\r\n").into(),
    |text| text.replace('\n', "\r").into(),
    |text| format!("\u{FEFF}{text}").into(),
    |text| {
        format!("\u{FEFF}{text}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect()
    },
    |text| text.replace('\n', " \t\n\n").into(),
    |text| text.trim_end().into(),
    |text| outside_quotes(text, "\t"),
    |text| outside_quotes(text, "\u{A0} "),
    |text| zstd::encode_all(text.as_bytes(), 1).unwrap(),
];

/// Replaces each space that is not part of a name.
fn outside_quotes(text: &str, space: &str) -> Vec<u8> {
    let change = |(index, part): (usize, &str)| {
        if index % 2 == 0 {
            part.replace(' ', space)
        } else {
            part.to_owned()
        }
    };
    text.split('"')
        .enumerate()
        .map(change)
        .collect::<Vec<_>>()
        .join("\"")
        .into()
}

#[test]
fn give_the_same_model() {
    let export = [
        "courier.tra",
        "courier.lab",
        "courier.sta",
        "courier.srew",
        "courier.trew",
    ];
    for files in [
        &export[..],
        &["kiosk.aut"],
        &["raffle.aut"],
        &["clerk.tra", "clerk.lab", "clerk.trans.rew"],
        &["pumps.drn"],
        &["workshop.drn"],
        &["crossing.drn"],
        &[
            "ferry.tra",
            "ferry.lab",
            "ferry.cost.state.rew",
            "ferry.cost.trans.rew",
        ],
        &["lamps.tra", "lamps.lab", "lamps.rew", "lamps.rewi"],
    ] {
        let bench = Workbench::new();
        let original = |name: &str| match fixture(name) {
            path if path.exists() => path,
            _ => fixture("../explicit").join(name),
        };
        let expected = bench.list_file(original(files[0]));
        for (index, vary) in VARIATIONS.iter().enumerate() {
            for name in files {
                bench.put(name, vary(&fs::read_to_string(original(name)).unwrap()));
            }
            assert_eq!(bench.list_file(files[0]), expected, "variation {index}");
        }
    }
}
