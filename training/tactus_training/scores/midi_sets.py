"""Scores from MIDI files: Groove MIDI, POP909 and game music."""

import copy
import csv
import functools
from pathlib import Path

import numpy as np
import pretty_midi
from mido.midifiles.meta import KeySignatureError

from ..geometry import METRES, Array, Rng
from ..sources import MIDI_PACKAGES, Sources
from .score import PITCH, START, Role, Score, Track, UnusableScore, looped, note_array, pick
from .styles import style_of

HELD_OUT_DRUMMERS = ("drummer5", "drummer8")
_ROLAND_TO_GENERAL_MIDI = {22: 42, 26: 46, 58: 43}
_BACKING_PROGRAMS = (0, 0, 1, 4, 5, 16, 24, 25, 25, 26, 27, 29, 46, 48, 50, 81, 89, 90)


def read_tracks(midi: pretty_midi.PrettyMIDI, beat_seconds: Array | None = None) -> list[Track]:
    """Beats are quarter notes of the file's own grid, unless `beat_seconds` lists them."""
    if beat_seconds is None:
        change_seconds, bpms = midi.get_tempo_changes()
        grid_seconds = np.append(change_seconds, change_seconds[-1] + 1e4)
        grid_beats = np.append(0, np.cumsum(np.diff(grid_seconds) * bpms / 60))
    else:
        grid_seconds, grid_beats = beat_seconds, np.arange(len(beat_seconds))
    tracks = []
    for instrument in midi.instruments:
        notes = note_array([(n.start, n.end, n.pitch, n.velocity) for n in instrument.notes])
        notes = notes[(notes[:, START] >= grid_seconds[0]) & (notes[:, START] < grid_seconds[-1])]
        notes[:, :2] = np.interp(notes[:, :2], grid_seconds, grid_beats)
        role: Role = "bass" if 32 <= instrument.program < 40 else "backing"
        role = "drums" if instrument.is_drum else "lead" if instrument.name == "MELODY" else role
        if len(notes):
            tracks.append(Track(role, int(instrument.program), notes))
    return tracks


@functools.cache
def _drum_notes(path: Path) -> Array:
    notes = read_tracks(pretty_midi.PrettyMIDI(str(path)))[0].notes
    notes[:, PITCH] = [_ROLAND_TO_GENERAL_MIDI.get(int(p), p) for p in notes[:, PITCH]]
    return notes


@functools.cache
def _groove_rows(sets: Path, held_out: bool) -> list[dict[str, str]]:
    with (sets / "groove_midi/info.csv").open() as file:
        return [
            row
            for row in csv.DictReader(file)
            if row["beat_type"] == "beat"
            and row["time_signature"] == "4-4"
            and float(row["duration"]) > 8
            and 55 < float(row["bpm"]) < 215
            # Several drummers played these same grooves, which would leak across the split.
            and "eval_session" not in row["session"]
            and (row["drummer"] in HELD_OUT_DRUMMERS) == held_out
        ]


def _style(row: dict[str, str]) -> int:
    return style_of(row["style"].split("/")[0])


def groove(sources: Sources, rng: Rng, held_out: bool = False, style: int | None = None) -> Score:
    """A drummer alone."""
    row = pick(
        rng,
        [r for r in _groove_rows(sources.sets, held_out) if style is None or _style(r) == style],
    )
    notes = _drum_notes(sources.sets / "groove_midi" / row["midi_filename"])
    period_beats = max(4, notes[:, START].max() // 4 * 4)
    drums = Track("drums", 0, looped(notes, period_beats, 400))
    return Score([drums], 4, float(row["bpm"]), "band", _style(row))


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
    midi = pretty_midi.PrettyMIDI(str(folder / f"{folder.name}.mid"))
    return read_tracks(midi, beat_seconds), 60 / float(np.median(np.diff(beat_seconds)))


def pop_song(sources: Sources, rng: Rng) -> Score:
    """Melody, counter-melody and piano, from the song's longest run of four-beat bars."""
    tracks, bpm = _read_pop_song(sources.sets / "pop909" / f"{rng.integers(1, 910):03}")
    tracks = [Track(t.role, pick(rng, _BACKING_PROGRAMS), t.notes.copy()) for t in tracks]
    return Score(tracks, 4, bpm, "band")


@functools.cache
def _game_files(sources: Sources) -> list[Path]:
    return sources.files(MIDI_PACKAGES, ".mid") + sorted(sources.sets.glob("cc0_midis/*/*.mid"))


def game_song(sources: Sources, rng: Rng) -> Score:
    return copy.deepcopy(_read_game_song(pick(rng, _game_files(sources))))


@functools.cache
def _read_game_song(path: Path) -> Score:
    try:
        midi = pretty_midi.PrettyMIDI(str(path))
    except (OSError, ValueError, EOFError, KeyError, KeySignatureError) as error:
        raise UnusableScore from error
    signatures = {(s.numerator, s.denominator) for s in midi.time_signature_changes} or {(4, 4)}
    metre, unit = signatures.pop()
    tracks = read_tracks(midi)
    starts = np.concatenate([track.notes[:, START] for track in tracks])
    is_on_grid = np.mean(abs(starts - starts.round()) < 0.05) > 0.3
    if signatures or unit != 4 or metre not in METRES or not is_on_grid:
        raise UnusableScore
    return Score(tracks, metre, float(np.median(midi.get_tempo_changes()[1])), "band")
