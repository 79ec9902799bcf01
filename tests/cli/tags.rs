//! Tags and chunks as other programs write them. The results are read with `lofty` where it can.

use lofty::file::TaggedFileExt;
use lofty::tag::ItemKey;

use crate::signals::*;
use crate::studio::*;

const PNG: &[u8] = b"\x89PNG\r\n\x1A\nimage";

fn riff(id: &str, body: &[u8]) -> Vec<u8> {
    [id.as_bytes(), &(body.len() as u32).to_le_bytes(), body, &[0][..body.len() % 2]].concat()
}

fn numbers(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

/// With a second of sound and these chunks in `in`.
fn wav(chunks: &[Vec<u8>]) -> Studio {
    let studio = Studio::with(&sine(440.0, 1.0));
    studio.write("in", riff("RIFF", &[&studio.bytes("in.wav")[8..], &chunks.concat()].concat()));
    studio
}

/// With the chirp in `in`, and these blocks in place of its own.
fn flac(blocks: &[(u8, Vec<u8>)]) -> Studio {
    let (studio, chirp, mut at) = (Studio::new(), fixture("chirp.flac"), 4);
    while let Some(&[kind, a, b, c]) = chirp[at..].first_chunk().filter(|header| header[0] != 0xFF) {
        at += 4 + u32::from_be_bytes([0, a, b, c]) as usize;
        assert!(kind & 0x7F < 7);
    }
    let block =
        |(kind, body): &(u8, Vec<u8>)| [&[*kind], &(body.len() as u32).to_be_bytes()[1..], body].concat();
    let blocks: Vec<u8> = blocks.iter().flat_map(block).collect();
    studio.write("in", [b"fLaC\0", &chirp[5..42], &blocks, &[0x81, 0, 0, 0], &chirp[at..]].concat());
    studio
}

fn comments(comments: &[&str]) -> (u8, Vec<u8>) {
    let counted = |text: &&str| [numbers(&[text.len() as u32]), text.as_bytes().into()].concat();
    (4, [numbers(&[0, comments.len() as u32]), comments.iter().flat_map(counted).collect()].concat())
}

fn id3(version: u8, frames: &[(&str, &[u8])]) -> Vec<u8> {
    let frame =
        |(id, body): &(&str, &[u8])| [id.as_bytes(), &[0, 0, 0, body.len() as u8, 0, 0], body].concat();
    let body: Vec<u8> = frames.iter().flat_map(frame).collect();
    riff(
        "id3 ",
        &[b"ID3", &[version, 0, 0, 0, 0, (body.len() >> 7) as u8, body.len() as u8 & 0x7F][..], &body]
            .concat(),
    )
}

fn values(studio: &Studio, name: &str, key: ItemKey) -> Vec<String> {
    let file = lofty::read_from_path(studio.path(name)).unwrap();
    file.primary_tag().unwrap().get_strings(key).map(String::from).collect()
}

#[test]
fn text_in_a_code_page_keeps_its_bytes_or_is_converted_with_a_warning() {
    let cases: [(&[u8], _, _); 3] = [
        (b"\x93Caf\xE9\x94 \x96 take 2", "“Café” – take 2", "1252"),
        (b"\xCF\xF0\xE8\xE2\xE5\xF2 \xEC\xE8\xF0", "Привет мир", "1251"),
        (b"\x83\x65\x83\x58\x83\x67\x82\xCC\x8B\xC8", "テストの曲", "Shift_JIS"),
    ];
    for (bytes, text, page) in cases {
        let studio = wav(&[
            riff("cue ", &numbers(&[1, 1, 0, 0, 0, 0, 480])),
            riff("LIST", &[b"adtl", &riff("labl", &[&[1, 0, 0, 0], bytes].concat())[..]].concat()),
            riff("LIST", &[b"INFO", &riff("INAM", bytes)[..]].concat()),
        ]);
        for name in ["out.wav", "out.aiff"] {
            studio.succeed(&format!("render in {name}"));
            assert_eq!(studio.bytes(name).windows(bytes.len()).filter(|window| *window == bytes).count(), 2);
        }
        assert!(studio.warnings("render in out.flac").contains(page), "{page}");
        assert_eq!(values(&studio, "out.flac", ItemKey::TrackTitle), [text]);
        assert!(holds(&studio.bytes("out.flac"), &format!("CHAPTER001NAME={text}")));
    }
}

#[test]
fn odd_dates_and_repeated_fields_arrive_with_the_cover_and_the_tempo() {
    for date in ["DATE=1997-2003", "DATE=25.12.2019"] {
        let fields = [date, "TRACKNUMBER=A1", "PERFORMER=One", "PERFORMER=Two", "BPM=90", "TITLE=Bell"];
        let sized = |bytes: &[u8]| [&(bytes.len() as u32).to_be_bytes(), bytes].concat();
        let cover = [vec![0, 0, 0, 3], sized(b"image/png"), vec![0; 20], sized(PNG)].concat();
        let studio = flac(&[comments(&fields), (6, cover)]);
        for name in ["out.wav", "out.aiff"] {
            studio.succeed(&format!("render in {name}"));
            let file = lofty::read_from_path(studio.path(name)).unwrap();
            assert_eq!(file.primary_tag().unwrap().pictures()[0].data(), PNG);
            assert_eq!(values(&studio, name, ItemKey::IntegerBpm), ["90"]);
            studio.succeed(&format!("render {name} back.flac --force"));
            assert!(fields.iter().all(|field| holds(&studio.bytes("back.flac"), field)), "{name}");
        }
    }
}

#[test]
fn id3_ratings_dates_chapters_and_lists_become_readable_comments() {
    let studio = wav(&[id3(
        3,
        &[
            ("POPM", b"player\0\xC4\0\0\0\x05"),
            ("TPE1", b"\x01\xFF\xFEA\0/\0B\0\0\0\xFE\xFF\0C"),
            ("TYER", b"\x002019"),
            ("TDAT", b"\x002512"),
            ("TCON", b"\0(17)"),
            ("TKEY", b"\x01\xFF\xFEF\0\x6F\x26m\0"),
            ("PRIV", b"maker\0data"),
            ("CHAP", b"1\0\0\0\0\xFA\0\0\x01\xF4\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFFTIT2\0\0\0\x04\0\0\0Two"),
        ],
    )]);
    assert!(
        studio
            .warnings("render in out.flac --speed 0.5 --pitch 1 --format 16")
            .ends_with(": the ID3 frame PRIV\n")
    );
    assert_eq!(values(&studio, "out.flac", ItemKey::TrackArtist), ["A/B", "C"]);
    for field in [
        "RATING=80",
        "PLAYCOUNT=5",
        "DATE=2019-12-25",
        "GENRE=Rock",
        "KEY=Gm",
        "001=00:00:00.500",
        "001NAME=Two",
    ] {
        assert!(holds(&studio.bytes("out.flac"), field), "{field}");
    }
}

#[test]
fn an_m4a_gives_its_tempo_chapters_and_free_fields_and_ends_where_its_edit_list_does() {
    for name in ["trimmed.m4a", "trimmed.mov"] {
        let studio = Studio::new();
        studio.write("in", fixture(name));
        studio.succeed("render in out.flac --tempo 96");
        studio.succeed("render in out.wav");
        assert_eq!(studio.listen("out.wav").1.len(), 4000, "{name}");
        for field in ["BPM=96", "MOOD=Calm", "Take=Third", "001NAME=One", "002=00:00:00.250", "TITLE=Bell"] {
            assert!(holds(&studio.bytes("out.flac"), field), "{name}: {field}");
        }
    }
}

#[test]
fn no_speakers_are_invented_and_b_format_stays_so() {
    let studio = Studio::new();
    studio.record("six.wav", &[&sine(440.0, 0.01)[..]; 6], RATE);
    let mut six = studio.bytes("six.wav");
    six[40..44].fill(0);
    studio.write("six.wav", &six);
    for name in ["six.flac", "six.aiff"] {
        studio.succeed(&format!("render six.wav {name} --format 16"));
        studio.succeed(&format!("render {name} back.wav --force"));
        assert_eq!(longs(&chunk(&studio.bytes("back.wav"), b"fmt "))[5], 0);
    }
    assert!(holds(&studio.bytes("six.flac"), "MASK=0x0000") && holds(&studio.bytes("six.aiff"), "CHAN"));
    six[48..60].copy_from_slice(b"\x21\x07\xD3\x11\x86\x44\xC8\xC1\xCA\0\0\0");
    studio.write("field.amb", &six);
    studio.succeed("render field.amb field.wav --speed 0.5");
    assert_eq!(chunk(&studio.bytes("field.wav"), b"fmt ")[20..], six[40..60]);
    assert!(studio.warnings("render field.amb field.flac --format 16").contains("B-format"));
}

#[test]
fn no_false_count_of_beats_tempo_or_root_is_written() {
    let acid = |flags| riff("acid", &numbers(&[flags, 50, 0, 2, 0x4_0004, 120f32.to_bits()]));
    let looped = wav(&[acid(2), riff("smpl", &numbers(&[0, 0, 0, 50, 0, 0, 0, 1, 0, 0, 0, 100, 999, 0, 0]))]);
    looped.succeed("render in half.wav --length 0.5");
    assert_eq!(longs(&chunk(&looped.bytes("half.wav"), b"acid"))[3], 1);
    assert!(looped.warnings("render in odd.wav --length 0.7").contains("count of beats"));
    assert!(!holds(&looped.bytes("odd.wav"), "acid"));
    assert_eq!(values(&looped, "odd.wav", ItemKey::IntegerBpm), ["120"]);

    looped.write("glide.csv", "0,pitch,0\n1,pitch,5\n");
    assert!(looped.warnings("render in glide.wav --automation glide.csv").contains("root note"));
    let glide = looped.bytes("glide.wav");
    assert!(
        !holds(&glide, "smpl") && holds(&glide, "LOOPSTART\x00100") && longs(&chunk(&glide, b"acid"))[0] == 0
    );

    let shot = wav(&[acid(1)]);
    shot.succeed("render in out.wav --speed 0.5");
    let written = longs(&chunk(&shot.bytes("out.wav"), b"acid"));
    assert_eq!([written[0], written[3], written[5]], [1, 0, 0]);
    assert!(
        shot.warnings("render in out.flac").contains("one-shot") && !holds(&shot.bytes("out.flac"), "BPM")
    );
}

#[test]
fn a_cue_sheet_gives_a_marker_at_index_1_and_one_in_a_comment_is_dropped() {
    let record = |offset: u64, number: u8, size: usize, last: u8| {
        [&offset.to_be_bytes()[..], &[number], &vec![0; size - 10], &[last]].concat()
    };
    let sheet = [
        vec![0; 395],
        vec![2],
        record(100, 1, 36, 2),
        record(0, 0, 12, 0),
        record(200, 1, 12, 0),
        record(999, 255, 36, 0),
    ];
    let studio =
        flac(&[(5, sheet.concat()), comments(&["CUESHEET=INDEX 01 00:00:05", "LYRICS=[00:01.00] La"])]);
    let said = studio.warnings("render in out.wav --speed 0.5");
    assert!(["pregap", "CUESHEET", "LYRICS"].iter().all(|what| said.contains(what)), "{said}");
    assert_eq!(longs(&chunk(&studio.bytes("out.wav"), b"cue "))[6], 600);
    assert!(!holds(&studio.bytes("out.wav"), "00:0"));
}

#[test]
fn ixml_says_nothing_untrue_of_the_result() {
    let point = |at: u32, length: u32| {
        format!(
            "<SYNC_POINT><SYNC_POINT_LOW>{at}</SYNC_POINT_LOW><SYNC_POINT_EVENT_DURATION>{length}</SYNC_POINT_EVENT_DURATION></SYNC_POINT>"
        )
    };
    for note in ["é".as_bytes(), b"\xE9"] {
        let xml =
            |rest: String| [b"<BWFXML><NOTE>", note, b"</NOTE>", rest.as_bytes(), b"</BWFXML>"].concat();
        let rest = |bits, count, points: &str| {
            format!(
                "<AUDIO_BIT_DEPTH>{bits}</AUDIO_BIT_DEPTH><SYNC_POINT_COUNT>{count}</SYNC_POINT_COUNT>{points}"
            )
        };
        let points =
            point(100, 50) + &point(40_000, 0) + "<LOUDNESS><LOUDNESS_VALUE>-9</LOUDNESS_VALUE></LOUDNESS>";
        let studio = wav(&[riff("iXML", &xml(rest(32, 2, &points)))]);
        let said = studio.warnings("render in out.wav --speed 0.5 --length 1 --format 16");
        assert!(said.contains("loudness") && said.contains("sync points"), "{said}");
        assert_eq!(
            chunk(&studio.bytes("out.wav"), b"iXML").trim_ascii_end(),
            xml(rest(16, 1, &point(200, 100)))
        );
    }
}

#[test]
fn an_mp2_file_has_no_delay() {
    let studio = Studio::new();
    studio.write("in", fixture("click.mp2"));
    studio.succeed("render in out.wav");
    let sound = studio.listen("out.wav").1;
    assert_eq!(sound.iter().position(|sample| sample.abs() == peak(&sound)), Some(1000));
}

#[test]
fn a_playlist_with_a_stray_control_byte_is_text() {
    let studio = Studio::with(&sine(440.0, 0.1));
    studio.write("list.mp3", "ffconcat version 1.0\n#\x01\nfile in.wav\n");
    studio.refuse("render list.mp3 out.wav", "it is text");
}

#[test]
fn other_spellings_of_loops_and_tempos_follow_and_a_chapters_further_fields_are_named() {
    let fields = [
        "LOOP_START=200",
        "LOOP_END=1000",
        "fBPM=120.00",
        "SERATO_BEATGRID=x",
        "CHAPTER000=00:00:00.010",
        "CHAPTER000URL=x",
    ];
    let studio = flac(&[comments(&fields)]);
    let said = studio.warnings("render in out.flac --speed 0.5");
    assert!(said.contains("SERATO_BEATGRID") && said.contains("CHAPTER000URL"), "{said}");
    let out = studio.bytes("out.flac");
    assert!(["LOOPSTART=400", "LOOPLENGTH=1600", "BPM=60"].iter().all(|field| holds(&out, field)));
    assert!(!["LOOP_", "fBPM", "URL"].iter().any(|field| holds(&out, field)));
}

#[test]
fn a_tag_that_is_appended_to_a_wav_file_is_read() {
    let studio = Studio::with(&sine(440.0, 0.1));
    for tag in [id3(4, &[("TIT2", b"\x03Bell")])[8..].to_vec(), [b"TAGBell", &[0; 120][..], &[255]].concat()]
    {
        studio.write("in", [studio.bytes("in.wav"), tag].concat());
        studio.succeed("render in out.wav --force");
        assert!(holds(&studio.bytes("out.wav"), "Bell"));
    }
}

#[test]
fn tags_at_an_mp3s_end_that_are_not_read_are_named() {
    let studio = Studio::new();
    for (tag, name) in [
        (&b"LYRICSBEGININD0000210000021LYRICS200"[..], "the Lyrics3 tag"),
        (b"ID3\x04\0\x10\0\0\0\x003DI\x04\0\x10\0\0\0\0", "the ID3 tag at its end"),
    ] {
        studio.write("in.mp3", [&fixture("chirp.mp3"), tag].concat());
        let warnings = studio.warnings("render in.mp3 out.wav --force");
        assert!(warnings.contains(name), "{warnings}");
    }
}
