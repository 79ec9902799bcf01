"""How many notes `hit-trigger` finds, on instruments that FluidSynth plays, so that every note is known.

found   the share of notes with a restart from 5 ms before the key to 50 ms after the sound begins; notes within
        40 ms count as one
extra   restarts with no note
timely  the share of those found that lie within 2 ms of where a note's sound begins. That is learnt from the note
        played alone, since a sample may have silence before its attack.

Three more rows should have no extra restart: held chords, held notes with vibrato, and single drums that ring out.

The trigger is at -40 dB, and a note counts if the mix peaks above that. A third channel of a faint constant shows a
level shape that rises from each restart. It needs Debian's fluidsynth and a General MIDI sound font.

    python3 tools/hits.py [SOUND_FONT [SEED]]
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import mido
import numpy as np
import soundfile

RATE = 48_000
LEVEL_DB = -40
PROBE = 1e-4
PRESET = f"""version = 3
cycle = "free"
cycle-length = 16
level-shape = 11
level-shape-11 = "0 0, 1 1"
hit-trigger = {LEVEL_DB}
"""
GUITARS = [24, 25, 26, 27, 28]
# Violin, cello, voice, trumpet, saxophone, oboe, flute and a sawtooth lead.
SUSTAINED = [40, 42, 53, 56, 65, 68, 73, 81]
DRUMS = -1
# Kicks, snares, toms, hats and cymbals.
DRUM_KEYS = [35, 36, 38, 40, 41, 45, 48, 42, 46, 49, 51, 52, 55, 57]
# Its start, key, velocity and length.
Note = tuple[float, int, int, float]


def play(folder: Path, font: str, program: int, notes: list[Note], wheel: int = 0) -> np.ndarray:
    channel = 9 if program == DRUMS else 0
    events = [(0.0, mido.Message("program_change", program=max(program, 0), channel=channel))]
    events.append((0.0, mido.Message("control_change", control=1, value=wheel, channel=channel)))
    for start, key, velocity, length in notes:
        events.append((start, mido.Message("note_on", note=key, velocity=velocity, channel=channel)))
        events.append((start + length, mido.Message("note_off", note=key, channel=channel)))
    track, last = mido.MidiTrack(), 0
    for seconds, message in sorted(events, key=lambda event: event[0]):
        track.append(message.copy(time=round(seconds * 10_000) - last))
        last = round(seconds * 10_000)
    mido.MidiFile(ticks_per_beat=5000, tracks=[track]).save(folder / "notes.mid")
    options = ["-ni", "-q", "-g", "0.8", "-r", str(RATE), "-O", "float", "-F", str(folder / "played.wav")]
    subprocess.run(["fluidsynth", *options, font, str(folder / "notes.mid")], check=True, capture_output=True)
    sound: np.ndarray = soundfile.read(folder / "played.wav")[0]
    return sound


def restarts(folder: Path, sound: np.ndarray) -> np.ndarray:
    soundfile.write(folder / "in.wav", np.c_[sound, np.full(len(sound), PROBE)], RATE, "FLOAT")
    (folder / "ramp.toml").write_text(PRESET)
    line = ["render", "in.wav", "out.wav", "--preset", "ramp.toml", "--force"]
    subprocess.run([os.environ.get("HEDDLE", "heddle"), *line], check=True, cwd=folder)
    probe = soundfile.read(folder / "out.wav")[0][:, 2]
    at = np.arange(RATE // 20, len(probe) - 1000, RATE // 200)
    began = at / RATE + 0.0011 - 16 * probe[at] / PROBE
    began = began[1:][np.abs(np.diff(began)) < 1e-4]
    steps = np.diff(began)
    # Left alone, the cycle begins again after its 16 s.
    return began[1:][(steps > 1e-3) & (steps < 15)]


def part(kind: str, random: np.random.Generator) -> list[Note]:
    notes: list[Note] = []
    start = 0.3
    for step in range(128 if kind == "drums" else 40):
        gap = float(random.choice({"strums": [0.3, 0.5], "drums": [0.125]}.get(kind, [0.125, 0.25, 0.25, 0.4])))
        velocity, root = int(random.integers(70, 120)), int(random.integers(40, 50))
        if kind == "drums":
            keys = [int(random.choice([42, 42, 42, 46, 51]))] * (step % 2 == 0 or random.random() < 0.4)
            keys += [36] * (step % 8 == 0 or random.random() < 0.1) + [38] * (step % 8 == 4) + [49] * (step % 32 == 0)
            notes += [(start, key, velocity, 0.1) for key in keys]
        elif kind == "strums":
            strings = enumerate([0, 7, 12, 16, 19, 24])
            notes += [(start + 0.006 * at, root + key, velocity, gap - 0.006 * at - 0.001) for at, key in strings]
        else:
            key = 40 + int(random.choice([0, 3, 5, 7, 10])) + 12 * int(random.integers(3))
            notes.append((start, key, velocity, gap - 0.001 if kind == "lines" else 0.9))
        start += gap
    return notes


def beginnings(folder: Path, font: str, program: int, notes: list[Note]) -> dict[tuple[int, int], float]:
    """For each key and velocity, the seconds until the note alone is within 30 dB of its peak."""
    kinds = sorted({(key, velocity) for _, key, velocity, _ in notes})
    alone = np.abs(play(folder, font, program, [(4.0 * at, *kind, 0.1) for at, kind in enumerate(kinds)])).max(axis=1)
    parts = [alone[4 * RATE * at:][:RATE // 20] for at in range(len(kinds))]
    return {kind: float(np.argmax(own > 0.03 * own.max())) / RATE for kind, own in zip(kinds, parts)}


def main() -> None:
    font = sys.argv[1] if len(sys.argv) > 1 else "/usr/share/sounds/sf2/default-GM.sf2"
    random = np.random.default_rng(int(sys.argv[2]) if len(sys.argv) > 2 else 0)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for kind in ["lines", "ringing notes", "strums", "drums"]:
            misses: list[float] = []
            wanted = extra = 0
            for program in [DRUMS] * 3 if kind == "drums" else GUITARS:
                notes = part(kind, random)
                sound, delays = play(folder, font, program, notes), beginnings(folder, font, program, notes)
                found = restarts(folder, sound)
                times = np.array(sorted((start + delays[key, velocity], start) for start, key, velocity, _ in notes))
                starts, keys = times[np.diff(times[:, 0], prepend=-1) > 0.04].T
                late = found[:, None] - starts
                matches = (found[:, None] > keys - 0.005) & (late < 0.05)
                loud = [np.abs(sound[round(at * RATE):][:RATE // 25]).max() > 10 ** (LEVEL_DB / 20) for at in starts]
                wanted, extra = wanted + sum(loud), extra + int((~matches.any(axis=1)).sum())
                misses += list(late[matches & loud])
            timely = np.mean(np.abs(misses) <= 0.002)
            print(f"{kind:14} {wanted} notes, found {len(misses) / wanted:.1%}, extra {extra}, timely {timely:.0%}")
        chords = [(40, [0, 7, 12, 16, 19, 24]), (45, [0, 7, 10, 15, 19]), (60, [0, 2, 4, 7, 11])]
        held = [(0.3 + 7.0 * at, root + key, 100, 6.0) for at, (root, chord) in enumerate(chords) for key in chord]
        notes = [(0.3 + 7.0 * at, int(key), 100, 6.0) for at, key in enumerate(random.integers(55, 80, 3))]
        drums = [(0.3 + 7.0 * at, key, 100, 0.1) for at, key in enumerate(DRUM_KEYS)]
        # The modulation wheel adds a vibrato to what the sample has.
        rows = [("held chords", GUITARS, held, 0), ("vibrato", SUSTAINED, notes, 64)]
        rows.append(("single drums", [DRUMS], drums, 0))
        for kind, programs, notes, wheel in rows:
            found = np.concatenate([restarts(folder, play(folder, font, own, notes, wheel)) for own in programs])
            count, extra = len({note[0] for note in notes}) * len(programs), int(((found - 0.29) % 7 > 0.07).sum())
            print(f"{kind:14} {count} sounds, extra {extra}")


if __name__ == "__main__":
    main()
