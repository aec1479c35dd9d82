"""Makes a rehearsal and a performance of one song, from a MIDI arrangement or from a real clip."""

import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
import soxr

from ..chance import pick
from ..geometry import SAMPLE_RATE_HZ, Array, Rng
from ..material.scores import lakh
from ..material.scores.midi_sets import read_tracks
from ..material.scores.score import PITCH, START, VELOCITY, Track
from ..material.sound import effects, soundfonts
from .annotated import read_beats
from .peers import RATE_HZ, read_mono

_SECONDS = 100
_MISSED_SHARE = 0.15
_MOVED_BARS = 8


class Pair(NamedTuple):
    """Two audio files, each with a `.beats` file. The second also has the bar of each beat."""

    rehearsal: Path
    performance: Path

    @property
    def bars(self) -> Array:
        return np.loadtxt(self.performance.with_suffix(".bars"))


def _pair(folder: Path, name: str) -> Pair:
    folder.mkdir(parents=True, exist_ok=True)
    return Pair(folder / f"{name}.flac", folder / f"{name}-again.flac")


def _write(path: Path, audio: Array, times: Array, positions: Array, bars: Array) -> None:
    np.savetxt(path.with_suffix(".beats"), np.stack([times, positions], 1), ["%.4f", "%d"], "\t")
    np.savetxt(path.with_suffix(".bars"), bars, "%d")
    soundfile.write(path, 0.9 * audio / np.abs(audio).max(), SAMPLE_RATE_HZ)


def _in_a_noisy_room(audio: Array, rng: Rng) -> Array:
    audio = effects.room(audio, rng.uniform(0.4, 1.2), rng.uniform(0.1, 0.3), rng)
    noise = effects.normalised(effects.coloured_noise(len(audio), rng))
    return np.asarray(effects.normalised(audio) + rng.uniform(0.05, 0.2) * noise)


def _arrangement(song: lakh.Song) -> list[Track]:
    """In beats from the bar in which the music begins."""
    tracks = [t for t in read_tracks(song.path) if t.program < lakh.SOUND_EFFECT_PROGRAMS]
    for track in tracks:
        track.notes[:, :2] = (track.notes[:, :2] - song.first_quarter) / song.beat_quarters
    first = min(track.notes[:, START].min() for track in tracks)
    for track in tracks:
        track.notes[:, :2] -= max(0, first + 0.1) // song.metre * song.metre
    return sorted(tracks, key=lambda track: -len(track.notes))


def _play(path: Path, song: lakh.Song, bars: Array, font: int, is_live: bool, rng: Rng) -> None:
    """Plays those bars of the arrangement, which count from 0."""
    beats = np.arange(len(bars) * song.metre + 1)
    drift = np.interp(beats, beats[::16], rng.normal(0, 0.012, len(beats[::16])))
    speed = rng.uniform(0.88, 1.12) if is_live else 1
    times = 0.5 + np.cumsum(np.append(0, 60 / (song.bpm * speed * (1 + drift[:-1]))))
    semitones, tracks = pick(rng, (0, 0, 0, 0, -2, -1, 2)) * is_live, []
    for track in _arrangement(song):
        bar_of = (track.notes[:, START] + 0.05) // song.metre
        moves = enumerate(song.metre * np.outer(np.arange(len(bars)) - bars, [1, 1, 0, 0]))
        notes = np.concatenate([track.notes[bar_of == bars[index]] + by for index, by in moves])
        notes = notes[rng.random(len(notes)) > _MISSED_SHARE * is_live]
        notes[:, :2] = np.interp(notes[:, :2], beats, times) + rng.normal(0, 0.008, (len(notes), 1))
        notes[:, VELOCITY] = (notes[:, VELOCITY] + rng.normal(0, 8, len(notes))).clip(15, 127)
        notes[:, PITCH] = (notes[:, PITCH] + semitones * (track.role != "drums")).clip(0, 127)
        tracks += [Track(track.role, track.program, notes)] * bool(len(notes))
    samples = int((times[-1] + 2) * SAMPLE_RATE_HZ)
    audio = _in_a_noisy_room(soundfonts.play(tracks, samples, rng, tuple(np.eye(3)[font])), rng)
    _write(path, audio, times[:-1], beats[:-1] % song.metre + 1, np.repeat(bars + 1, song.metre))


def _is_usable(song: lakh.Song) -> bool:
    drums = [track.notes for track in _arrangement(song) if track.role == "drums"]
    is_long = song.beats * 60 / song.bpm > _SECONDS + 10
    return is_long and not (drums and lakh.is_miswritten(np.concatenate(drums), song))


def generated_pairs(midi_folder: Path, is_tuning: bool, folder: Path) -> Iterator[Pair]:
    """Of songs that no network was trained on. Half are for tuning, and half for scoring.

    The performance has other sounds, another room and speed, and sometimes another key. It misses
    notes. A third skip eight bars, and a third repeat eight.
    """
    paths = {zlib.crc32(p.stem.encode()): p for p in sorted(midi_folder.rglob("*.mid"))}
    for number, path in sorted(paths.items()):
        if number % (2 * lakh.HELD_OUT_ONE_IN) != (0 if is_tuning else lakh.HELD_OUT_ONE_IN):
            continue
        pair, rng = _pair(folder, str(number)), np.random.default_rng(number)
        if not pair.performance.exists():
            song = lakh.read_song(path)
            if song is None or not _is_usable(song):
                continue
            bars = np.arange(int(_SECONDS * song.bpm / 60 / song.metre))
            moved = int(rng.integers(_MOVED_BARS, max(_MOVED_BARS + 1, len(bars) - _MOVED_BARS)))
            again = np.append(bars[:moved], bars[moved + _MOVED_BARS * rng.integers(-1, 2) :])
            fonts = rng.permutation(3)
            _play(pair.rehearsal, song, bars, fonts[0], False, rng)
            _play(pair.performance, song, again, fonts[1], True, rng)
        yield pair


def replayed_pair(clip: Path, folder: Path) -> Pair:
    """The performance is the clip itself, faster and so higher, in a noisy room."""
    pair, rng = _pair(folder, clip.stem), np.random.default_rng(zlib.crc32(clip.stem.encode()))
    if not pair.performance.exists():
        (times, positions), audio = read_beats(clip.with_suffix(".beats")), read_mono(clip)
        is_heard = times < len(audio) / RATE_HZ
        times, positions = times[is_heard], positions[is_heard]
        bars, speed = np.cumsum(positions == 1), rng.uniform(1.03, 1.12)
        first, again = (soxr.resample(audio, RATE_HZ * by, SAMPLE_RATE_HZ) for by in (1, speed))
        _write(pair.rehearsal, first, times, positions, bars)
        _write(pair.performance, _in_a_noisy_room(again, rng), times / speed, positions, bars)
    return pair
