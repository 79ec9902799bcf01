//! What the slots hold until they are edited. Projects and presets hold only the slots that differ, so these never change.

use super::shape::{Lane, SLOTS, Shape};

const TIME_NAMES: [&str; SLOTS] = [
    "Half time",
    "Repeat the first quarter",
    "Repeat the first eighth",
    "Repeat the first sixteenth",
    "Repeat in triplets",
    "Tape stop",
    "Tape start",
    "There and back",
    "Scratch",
    "Swing",
    "Straight",
    "Straight",
];

const LEVEL_NAMES: [&str; SLOTS] = [
    "Duck on each quarter",
    "Duck on each eighth",
    "Gate in eighths",
    "Gate in sixteenths",
    "Gate in triplets",
    "Off-beats only",
    "Fade out",
    "Swell in",
    "Tremolo in eighths",
    "Trance gate",
    "Full level",
    "Full level",
];

/// The points of this many equal parts of the cycle.
fn each(count: usize, points: &dyn Fn(usize) -> String) -> String {
    (0..count).map(points).collect()
}

fn times() -> [Shape; SLOTS] {
    let repeats = |count| each(count, &|index| format!("{index}/{count} 0 jump,"));
    // Each offbeat eighth is heard a triplet late.
    let swing =
        each(4, &|beat| format!("{beat}/4 {beat}/4, {}/12 {}/8,", 3 * beat + 2, 2 * beat + 1)) + "1 1";
    let scratch = "0 0 jump, 1/4 1/4 curve -1, 5/16 9/32 curve 1, 3/8 3/16 curve -1, 7/16 3/32 curve 1, \
                   1/2 3/16 curve -1, 9/16 9/32 curve 1, 5/8 9/64 curve -1, 11/16 0 curve 1, 3/4 1/32, 3/4 3/4";
    let texts: [&str; SLOTS] = [
        "0 0, 1 1/2",
        &repeats(4),
        &repeats(8),
        &repeats(16),
        &repeats(12),
        "0 0 curve -1, 1 1/2",
        "0 0 curve 1, 1 1/2",
        "0 0, 1/2 1/2, 1 0",
        scratch,
        &swing,
        "0 0, 1 1",
        "0 0, 1 1",
    ];
    parsed(Lane::Time, texts)
}

fn levels() -> [Shape; SLOTS] {
    // The level is back after three fifths of a part, quickly at first.
    let ducks = |count| {
        each(count, &|index| format!("{index}/{count} 0 curve -1, {}/{} 1 jump,", 5 * index + 3, 5 * count))
    };
    let steps = |pattern: &str| {
        each(pattern.len(), &|index| format!("{index}/{} {} jump,", pattern.len(), &pattern[index..=index]))
    };
    // Four parabolas make a period that is within 3 % of a cosine's.
    let quarters = [(1.0, 1), (0.5, -1), (0.0, 1), (0.5, -1)];
    let tremolo =
        each(32, &|index| format!("{index}/32 {} curve {},", quarters[index % 4].0, quarters[index % 4].1))
            + "1 1";
    let trance = "0 1 jump, 3/32 0 jump, 1/8 1 jump, 5/32 0 jump, 3/16 1 jump, 9/32 0 jump, 5/16 1 jump, 11/32 0 jump, \
        3/8 1 jump, 15/32 0 jump, 1/2 1 jump, 19/32 0 jump, 5/8 1 jump, 21/32 0 jump, 11/16 1 jump, 25/32 0 jump, \
        13/16 1 jump, 27/32 0 jump, 7/8 1 jump, 29/32 0 jump, 15/16 1 jump, 31/32 0";
    let texts: [&str; SLOTS] = [
        &ducks(4),
        &ducks(8),
        &steps(&"10".repeat(8)),
        &steps(&"10".repeat(16)),
        &steps(&"10".repeat(12)),
        &steps(&"01".repeat(4)),
        "0 1 curve -1, 1 0",
        "0 0 curve 1, 1 1",
        &tremolo,
        trance,
        "0 1, 1 1",
        "0 1, 1 1",
    ];
    parsed(Lane::Level, texts)
}

fn parsed(lane: Lane, texts: [&str; SLOTS]) -> [Shape; SLOTS] {
    texts.map(|text| Shape::parse(lane, text).expect("factory shapes are tested"))
}

/// In the order of the lanes.
pub(super) fn shapes() -> [[Shape; SLOTS]; 2] {
    [times(), levels()]
}

pub(super) const NAMES: [[&str; SLOTS]; 2] = [TIME_NAMES, LEVEL_NAMES];
