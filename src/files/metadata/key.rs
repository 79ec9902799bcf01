//! The names of musical keys.

const NOTES: [&str; 12] = ["C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B"];
const SIGNS: [(&str, i32); 9] =
    [("#", 1), ("♯", 1), ("sharp", 1), ("b", -1), ("♭", -1), ("flat", -1), ("♮", 0), ("natural", 0), ("", 0)];
const MODES: [&str; 14] = [
    "",
    "m",
    "min",
    "minor",
    "maj",
    "major",
    "ionian",
    "dorian",
    "phrygian",
    "lydian",
    "mixolydian",
    "aeolian",
    "locrian",
    "blues",
];

/// A key such as `F♯m`, `Bb major`, or `8A` on a DJ's wheel of fifths. `None` if it is not understood.
pub fn transposed(key: &str, semitones: i32) -> Option<String> {
    let key = key.trim();
    let (hour, side) = key.split_at(key.find(|letter: char| !letter.is_ascii_digit())?);
    if let (Ok(hour @ 1..=12), "A" | "B" | "a" | "b" | "d" | "m") = (hour.parse::<i32>(), side) {
        return Some(format!("{}{side}", (hour - 1 + 7 * semitones).rem_euclid(12) + 1));
    }
    let (letter, rest) = key.split_at_checked(1)?;
    let natural = NOTES.iter().position(|note| note.eq_ignore_ascii_case(letter))? as i32;
    let is_mode = |mode: &str| MODES.contains(&&*mode.trim_start_matches([' ', '-']).to_lowercase());
    let (step, mode) = SIGNS.into_iter().find_map(|(sign, step)| {
        let mode =
            if sign.is_empty() { rest } else { rest.trim_start_matches([' ', '-']).strip_prefix(sign)? };
        is_mode(mode).then_some((step, mode))
    })?;
    let note = NOTES[(natural + step + semitones).rem_euclid(12) as usize];
    // A small letter may mean minor.
    Some(if letter == letter.to_uppercase() { note.into() } else { note.to_lowercase() } + mode)
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_spelling_of_a_key_is_transposed_and_no_other_text_is() {
        let keys = [
            ("F♯m", "Abm"),
            ("B♭", "C"),
            ("Bbm", "Cm"),
            ("E flat major", "F major"),
            ("a", "b"),
            ("B blues", "C# blues"),
            ("8A", "10A"),
            ("12d", "2d"),
        ];
        for (key, higher) in keys {
            assert_eq!(super::transposed(key, 2).as_deref(), Some(higher));
        }
        for text in ["Am/C", "Atonal", "Fis-moll", "13A", "o", "♯", "7", ""] {
            assert_eq!(super::transposed(text, 2), None, "{text}");
        }
    }
}
