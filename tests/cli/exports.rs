//! The spectrogram and the partial tracks.

use std::collections::BTreeSet;
use std::io::Cursor;

use crate::signals::*;
use crate::studio::*;

#[test]
fn the_spectrogram_shows_each_sound_where_it_is() {
    // The plots' left edge, their width and height, and the tops of the two.
    let (left, width, height, tops) = (64.0, 760.0, 240.0, [32, 348]);
    let studio = Studio::with(&two_pips(2000.0, 2000.0));
    studio.render("--speed 50% --pitch 12 --spectrogram out.png --spectrogram-axis linear");
    let mut png = png::Decoder::new(Cursor::new(studio.bytes("out.png"))).read_info().unwrap();
    let mut pixels = vec![0; png.output_buffer_size().unwrap()];
    let stride = png.next_frame(&mut pixels).unwrap().line_size;
    for (top, seconds, hz) in [(tops[0], 1.0, 2000.0), (tops[1], 2.0, 4000.0)] {
        let plot = (0..240).flat_map(|y| (64..824).map(move |x| (x, y)));
        // The palette begins with the 32 levels, from soft to loud.
        let loud: Vec<_> =
            plot.filter(|&(x, y)| (26..32).contains(&pixels[(top + y) * stride + x])).collect();
        let (x, y) = loud.iter().fold((0.0, 0.0), |sum, &(x, y)| (sum.0 + x as f64, sum.1 + y as f64));
        assert_near((x / loud.len() as f64 - left) / width * 4.0, seconds, 0.03);
        assert_near((1.0 - y / loud.len() as f64 / height) * 8000.0, hz, 70.0);
    }
}

/// The time, index, frequency, amplitude and phase of every row.
fn read_sdif(bytes: &[u8]) -> Vec<Vec<f64>> {
    let long = |bytes: &[u8], at: usize| u32::from_be_bytes(bytes[at..at + 4].try_into().unwrap()) as usize;
    let doubles =
        |bytes: &[u8]| bytes.as_chunks().0.iter().map(|&bytes| f64::from_be_bytes(bytes)).collect::<Vec<_>>();
    assert!(bytes.starts_with(b"SDIF"));
    let (mut rest, mut rows) = (&bytes[8 + long(bytes, 4)..], Vec::new());
    while !rest.is_empty() {
        let frame;
        (frame, rest) = rest.split_at(8 + long(rest, 4));
        assert_eq!((&frame[..4], &frame[24..28]), (&b"1TRC"[..], &b"1TRC"[..]));
        assert_eq!([20, 28, 32, 36].map(|at| long(frame, at)), [1, 8, frame[40..].len() / 32, 4]);
        rows.extend(frame[40..].chunks(32).map(|row| [doubles(&frame[8..16]), doubles(row)].concat()));
    }
    rows
}

#[test]
fn sdif_and_csv_hold_the_same_tracks() {
    let tones = sine(440.0, 1.0).into_iter().zip(sine(1250.0, 1.0)).zip(sine(3000.0, 1.0));
    let studio = Studio::with(&tones.map(|((a, b), c)| a + b / 2.0 + c / 10.0).collect::<Vec<_>>());
    studio.succeed("partials in.wav out.sdif --partial-count 2");
    studio.succeed("partials in.wav out.csv --partial-count 2");
    let csv = String::from_utf8(studio.bytes("out.csv")).unwrap();
    let rows = read_sdif(&studio.bytes("out.sdif"));
    assert_eq!(csv.lines().count(), 1 + rows.len());
    for (line, row) in csv.lines().skip(1).zip(&rows) {
        line.split(',').zip(row).for_each(|(cell, &value)| assert_near(cell.parse().unwrap(), value, 1e-4));
    }
    let steady: Vec<_> = rows.iter().filter(|row| (0.2..0.8).contains(&row[0])).collect();
    assert_eq!(steady.iter().map(|row| row[1] as u32).collect::<BTreeSet<_>>().len(), 2);
    for row in steady {
        let (hz, level) = if row[2] < 800.0 { (440.0, 0.5) } else { (1250.0, 0.25) };
        assert_near(row[2], hz, 0.05);
        assert_near(row[3], level, 0.01);
        assert_near(row[4].cos(), (std::f64::consts::TAU * hz * row[0]).sin(), 0.02);
    }
    studio.refuse("partials in.wav out.txt", ".sdif or .csv");
}
