//! Every parser of text: damaged input is refused or read within bounds, and never panics.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use super::plan::pace;
use super::plan::regions::{self, Pattern};
use super::text::time_map::TimeMap;
use super::text::{self, automation};
use crate::files::fuzz::{FOUR_SECONDS, damaged, fixtures, seeded};
use crate::files::number;

const TABLES: &[&[u8]] = fixtures!("automation-v1.csv", "time-map-v1.txt");

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_damaged_table_is_refused_or_gives_usable_points(bytes in damaged(TABLES, usize::MAX)) {
        let Ok(text) = text::decode(&bytes) else { return Ok(()) };
        for point in automation::parse(&text).unwrap_or_default() {
            prop_assert!(point.seconds >= 0.0 && point.value.is_finite());
        }
        let map = TimeMap::parse(&text).and_then(|map| map.in_seconds(&FOUR_SECONDS)).unwrap_or_default();
        prop_assert!(map.is_sorted_by(|a, b| a.0 <= b.0 && a.1 < b.1) && map.iter().all(|pair| pair.0 <= 4.0));
        if let Ok(Pattern::List(list)) = Pattern::parse_file(&text) {
            prop_assert!(list.is_sorted_by(|a, b| a.0 < b.0));
        }
    }

    #[test]
    fn any_flag_is_refused_or_in_range(text in "(sweep|random|top|[:,;%k.-]|[0-9]{1,3}|ms|e9|nan|.){0,8}") {
        if let Ok(Pattern::List(list)) = Pattern::parse(&text) {
            prop_assert!(list.iter().all(|&(edge, speed)| edge > 0.0 && (0.0..=16.0).contains(&speed)));
        }
        prop_assert!(regions::exception(&text).ok().is_none_or(|(number, _)| number > 0));
        prop_assert!(number::seconds(&text).ok().is_none_or(|seconds| (0.0..=360_000.0).contains(&seconds)));
        prop_assert!(pace::parse_tempos(&text).ok().is_none_or(|(from, to)| to / from.unwrap_or(to) <= 16.0));
    }

    #[test]
    fn points_survive_every_way_of_saving(
        hundredths in vec((1..500u32, -4800..=4800i32), 1..6),
        separator in select(&[",", ", ", ";", "\t", " ", "   "][..]),
        newline in select(&["\n", "\r\n", "\r", "\n\n"][..]),
        (has_header, has_commas, is_quoted, encoding) in (any::<bool>(), any::<bool>(), any::<bool>(), 0..4),
    ) {
        let points: Vec<_> = hundredths.iter().scan(0, |time, &(step, value)| {
            *time += step;
            Some((f64::from(*time) / 100.0, f64::from(value) / 100.0))
        }).collect();
        let has_commas = has_commas && (is_quoted || !separator.contains(','));
        let row = |cells: [String; 3]| {
            let cells = cells.map(|cell| if has_commas { cell.replace('.', ",") } else { cell });
            cells.map(|cell| if is_quoted { format!("\"{cell}\"") } else { cell }).join(separator) + newline
        };
        let header = has_header.then(|| row(["Time", "Parameter", "Value"].map(String::from)));
        let rows = points.iter().map(|(time, value)| row([time.to_string(), "pitch".into(), value.to_string()]));
        let text: String = header.into_iter().chain(rows).collect();
        let marked = format!("\u{FEFF}{text}");
        let bytes = match encoding {
            0 => text.into_bytes(),
            1 => marked.into_bytes(),
            2 => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            _ => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        };
        let read = automation::parse(&text::decode(&bytes).unwrap()).unwrap();
        prop_assert_eq!(read.iter().map(|point| (point.seconds, point.value)).collect::<Vec<_>>(), points);
    }
}
