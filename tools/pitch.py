"""Measures how clean a transposition is. Lower is better in every column.

    cargo xtask compare pitch "envelope --resolution live" peers [--seed N]

Names are as in score.py. Heddle's renderer reads no further ahead than its plugin can, so these are the
figures of a live insert too.

  notes   dB of energy off the partials, for single plucked notes from E1 up
  chords  the same for plucked chords and bass fifths
  saws    the same for sawtooth basses from 31 to 55 Hz
  played  dB of error in the spectra of played recordings, against each moment resampled
  attack  dB of energy that comes more than 2 ms before a pluck, against its first 20 ms
"""

import argparse

import numpy as np
import real
from score import column, db
from stretchers import PEERS, RATE, Stretcher, by_name

MS = RATE // 1000
NOTES = [[28], [33], [40], [55]]
CHORDS = [[40, 47, 52], [40, 47, 52, 56, 59, 64], [40, 44], [48, 52, 55, 59, 64], [28, 35]]
SEMITONES = (-2, -12, 7)
PLAYED = [(f"/usr/share/sonic-pi/samples/{name}.flac", 0)
          for name in ("guit_em9", "guit_e_fifths", "guit_e_slide", "ambi_piano", "bass_voxy_c", "bass_dnb_f")]
PLAYED += [real.MUSIC["blues"], real.SPEECH["reader"]]


def pluck(keys: list[int], seed: int, semitones: float = 0) -> tuple[np.ndarray, np.ndarray]:
    """Stiff strings that are strummed at 0.25 s, and the frequencies of their partials."""
    rng, time, sound, partials = np.random.default_rng(seed), np.arange(2500 * MS) / RATE, np.zeros(2500 * MS), []
    for string, key in enumerate(keys):
        age, lowest = np.maximum(time - 0.25 - 0.004 * string, 0), 440 * 2 ** ((key - 69 + rng.normal(0, 0.02)) / 12)
        for n in range(1, min(30, int(6000 / lowest)) + 1):
            hz = lowest * n * np.sqrt(1 + 2e-5 * n * n)
            partials.append(hz * 2 ** (semitones / 12))
            envelope = np.minimum(age / 0.001, 1) * np.exp(-age * (0.6 + hz / 900)) * abs(np.sin(0.53 * n)) / n
            sound += envelope * np.sin(2 * np.pi * partials[-1] * age + rng.uniform(0, 2 * np.pi))
    return column(0.25 * sound / np.sqrt(len(keys))), np.array(partials)


def stray_db(audio: np.ndarray, partials: np.ndarray) -> float:
    held = audio[500 * MS:2300 * MS, 0]
    power, hz = abs(np.fft.rfft(held * np.blackman(len(held)), 8 * RATE)) ** 2, np.arange(4 * RATE + 1) / 8
    near = np.zeros(len(hz), bool)
    for partial in partials:
        near |= abs(hz - partial) < np.clip(0.003 * partial, 2, 4)
    return db(power[~near].sum() / power[near].sum())


def pitch(stretch: Stretcher, seed: int = 1) -> dict[str, float]:
    def strings(cases: list[list[int]]) -> float:
        return float(np.mean([stray_db(stretch(pluck(keys, seed)[0], 1, step), pluck(keys, seed, step)[1])
                              for keys in cases for step in SEMITONES]))

    def saw(hz: float, step: int) -> float:
        n = np.arange(1, 100)
        source = column(sum(0.2 / k * np.sin(2 * np.pi * hz * k * np.arange(2500 * MS) / RATE) for k in n))
        return stray_db(stretch(source, 1, step), hz * n * 2 ** (step / 12))

    def played(source: np.ndarray, step: int) -> float:
        result, offsets = stretch(source, 1, step)[:, 0], np.arange(-4096, 4096)
        centres = np.arange(RATE // 2, len(source) - RATE // 2, 2048)[:, None]
        wanted = np.interp(centres + offsets * 2 ** (step / 12), np.arange(len(source)), source[:, 0])
        got, wanted = (abs(np.fft.rfft(x * np.hanning(8192)))[:, :700] for x in (result[centres + offsets], wanted))
        return db(((got - wanted) ** 2).sum() / (wanted ** 2).sum())

    def early(keys: list[int], step: int) -> float:
        power = stretch(pluck(keys, seed)[0], 1, step)[:, 0] ** 2
        return max(db(power[:248 * MS].sum() / power[248 * MS:270 * MS].sum()), -60)

    lowest = 31 * 2 ** (np.random.default_rng(seed).random() / 6)
    return {"notes": strings(NOTES), "chords": strings(CHORDS),
            "saws": float(np.mean([saw(lowest * 2 ** (up / 12), step) for up in (0, 4, 8) for step in SEMITONES])),
            "played": float(np.mean([played(real.excerpt(*clip), step) for clip in PLAYED for step in (-3, 2)])),
            "attack": float(np.mean([early(keys, step) for keys in CHORDS for step in SEMITONES]))}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="+")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    print(f"{'':32}" + "".join(f"{name:>8}" for name in ("notes", "chords", "saws", "played", "attack")))
    for name in [n for given in args.names for n in (PEERS if given == "peers" else [given])]:
        figures = pitch(by_name(name), args.seed).values()
        print(f"{name:32}" + "".join(f"{figure:8.1f}" for figure in figures), flush=True)
