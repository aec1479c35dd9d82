"""Scores from MIDI files: Groove MIDI and POP909."""

import csv
import functools
from pathlib import Path

import numpy as np
import symusic

from ...chance import UnusableScore, pick
from ...geometry import Array, Rng
from ..sources import Sources
from .score import PITCH, START, Role, Score, Track, looped
from .styles import style_of

_ROLAND_TO_GENERAL_MIDI = {22: 42, 26: 46, 58: 43}
_BACKING_PROGRAMS = (0, 0, 1, 4, 5, 16, 24, 25, 25, 26, 27, 29, 46, 48, 50, 81, 89, 90)


def read_tracks(path: Path, beat_seconds: Array | None = None) -> list[Track]:
    """Beats are quarter notes of the file's own grid, unless `beat_seconds` lists them."""
    midi = symusic.Score(path, ttype="quarter" if beat_seconds is None else "second")
    tracks = []
    for part in midi.tracks:
        columns = part.notes.numpy()
        starts = columns["time"].astype(float)
        ends = starts + columns["duration"]
        notes = np.stack([starts, ends, columns["pitch"], columns["velocity"]], 1)
        if beat_seconds is not None:
            notes = notes[(starts >= beat_seconds[0]) & (starts < beat_seconds[-1])]
            notes[:, :2] = np.interp(notes[:, :2], beat_seconds, np.arange(len(beat_seconds)))
        role: Role = "bass" if 32 <= part.program < 40 else "backing"
        role = "drums" if part.is_drum else "lead" if part.name == "MELODY" else role
        if len(notes):
            tracks.append(Track(role, int(part.program), notes))
    return tracks


@functools.cache
def _drum_notes(path: Path) -> Array:
    notes = read_tracks(path)[0].notes
    notes[:, PITCH] = [_ROLAND_TO_GENERAL_MIDI.get(int(p), p) for p in notes[:, PITCH]]
    return notes


@functools.cache
def _groove_rows(sets: Path) -> list[dict[str, str]]:
    with (sets / "groove_midi/info.csv").open() as file:
        return [
            row
            for row in csv.DictReader(file)
            if row["beat_type"] == "beat"
            and row["time_signature"] == "4-4"
            and float(row["duration"]) > 8
            and 55 < float(row["bpm"]) < 215
            # Several drummers played these same few grooves.
            and "eval_session" not in row["session"]
        ]


def groove(sources: Sources, rng: Rng) -> Score:
    """A drummer alone."""
    row = pick(rng, _groove_rows(sources.sets))
    notes = _drum_notes(sources.sets / "groove_midi" / row["midi_filename"])
    period_beats = max(4, notes[:, START].max() // 4 * 4)
    drums = Track("drums", 0, looped(notes, period_beats, 400))
    return Score([drums], 4, float(row["bpm"]), "band", style_of(row["style"].split("/")[0]))


def groove_near(sources: Sources, rng: Rng, bpm: float) -> Track:
    """Drums that were played near `bpm`, so that their density suits it."""
    for _ in range(8):
        drummer = groove(sources, rng)
        if abs(np.log(drummer.bpm / bpm)) < 0.22:
            break
    return drummer.tracks[0]


@functools.cache
def _read_pop_song(folder: Path) -> tuple[list[Track], float]:
    table = np.loadtxt(folder / "beat_midi.txt")
    downbeats = np.flatnonzero(table[:, 2])
    run = max(np.split(downbeats, np.flatnonzero(np.diff(downbeats) != 4) + 1), key=len)
    if len(run) < 20:
        raise UnusableScore
    beat_seconds = table[run[0] : run[-1] + 1, 0][:380]
    tracks = read_tracks(folder / f"{folder.name}.mid", beat_seconds)
    return tracks, 60 / float(np.median(np.diff(beat_seconds)))


def pop_song(sources: Sources, rng: Rng) -> Score:
    """Melody, counter-melody and piano, from the song's longest run of four-beat bars."""
    tracks, bpm = _read_pop_song(sources.sets / "pop909" / f"{rng.integers(1, 910):03}")
    tracks = [Track(t.role, pick(rng, _BACKING_PROGRAMS), t.notes.copy()) for t in tracks]
    return Score(tracks, 4, bpm, "band")
