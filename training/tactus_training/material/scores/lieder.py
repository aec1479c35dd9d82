"""Scores from OpenScore Lieder, given to a pianist, a chamber group or an orchestra.

Only onsets, pitches and bar lines are needed, and a full MusicXML library takes seconds a song.
"""

import functools
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ...chance import UnusableScore, log_uniform, pick
from ...geometry import METRES, Rng
from ..sources import Sources
from .score import END, PITCH, START, VELOCITY, Note, Score, Track, note_array

_SEMITONES = dict(zip("CDEFGAB", (0, 2, 4, 5, 7, 9, 11), strict=True))
# Programs for the melody, the right hand and the left hand.
_ENSEMBLES = (
    *(((0,), (0,), (0,)),) * 2,
    ((53, 52, 40, 42, 73, 71), (0, 1), (0, 1)),
    *(((40, 48, 73, 68), (48, 49, 40, 41), (48, 42, 43, 45)),) * 3,
    ((40,), (40, 41), (42,)),
    ((73, 68, 71, 56, 60), (71, 60, 48, 61, 68), (70, 58, 48, 57)),
    ((6, 40, 73, 74), (6, 24, 46, 19), (6, 42, 70)),
)


@dataclass
class _Part:
    # In quarter notes, one list for each staff.
    staves: dict[str, list[Note]] = field(default_factory=dict)
    # Start and length in quarter notes, and the time signature.
    bars: list[tuple[float, float, int, int]] = field(default_factory=list)


def _read_part(part: ElementTree.Element) -> _Part:
    result = _Part()
    now = chord_start = 0.0
    divisions, numerator, denominator = 1.0, 4, 4
    ties: dict[tuple[str, int], int] = {}
    for measure in part.iter("measure"):
        bar_start = bar_end = now
        for item in measure:
            if item.tag == "attributes":
                divisions = float(item.findtext("divisions") or divisions)
                numerator = int(item.findtext("time/beats") or numerator)
                denominator = int(item.findtext("time/beat-type") or denominator)
            length = float(item.findtext("duration") or 0) / divisions
            if item.tag in ("backup", "forward"):
                now += length if item.tag == "forward" else -length
            elif item.tag == "note" and length:
                if item.find("chord") is None:
                    chord_start, now = now, now + length
                if step := item.findtext("pitch/step"):
                    pitch = _SEMITONES[step] + int(float(item.findtext("pitch/alter") or 0))
                    pitch += 12 * (int(item.findtext("pitch/octave") or 4) + 1)
                    staff = item.findtext("staff") or "1"
                    notes = result.staves.setdefault(staff, [])
                    if item.find("tie[@type='stop']") is not None and (staff, pitch) in ties:
                        held = ties[staff, pitch]
                        notes[held] = (notes[held][START], chord_start + length, pitch, 70)
                    else:
                        ties[staff, pitch] = len(notes)
                        notes.append((chord_start, chord_start + length, pitch, 70))
            bar_end = max(bar_end, now)
        now = bar_end
        result.bars.append((bar_start, bar_end - bar_start, numerator, denominator))
    return result


def _longest_regular_run(part: _Part) -> list[tuple[float, float, int, int]]:
    runs: list[list[tuple[float, float, int, int]]] = [[]]
    for bar in part.bars:
        is_full = abs(bar[1] - 4 * bar[2] / bar[3]) < 1e-3
        if not is_full or (runs[-1] and runs[-1][-1][2:] != bar[2:]):
            runs.append([])
        if is_full:
            runs[-1].append(bar)
    return max(runs, key=len)


def _tapped_beat(numerator: int, denominator: int, quarter_bpm: float) -> tuple[float, int]:
    """The beat a listener would tap, in quarter notes, and how many make a bar."""
    bar_quarters = 4 * numerator / denominator
    written = numerator // 3 if numerator in (6, 9, 12) else numerator
    choices = {2: (2, 4), 4: (4, 2)}.get(written, (written,))
    for metre in choices:
        if metre in METRES and 48 < quarter_bpm * metre / bar_quarters < 185:
            return bar_quarters / metre, metre
    raise UnusableScore


@functools.cache
def _files(sets: Path) -> list[Path]:
    return sorted((sets / "openscore_lieder").rglob("*.mxl"))


def _play_expressively(track: Track, metre: int, rng: Rng) -> None:
    notes = track.notes
    swells = np.interp(notes[:, START], np.arange(0, 800, 6), rng.normal(0, 13, 134))
    accent = rng.uniform(0, 7) * (
        (notes[:, START] % 1 < 0.01) * 1.0 + (notes[:, START] % metre < 0.01)
    )
    notes[:, VELOCITY] += swells + accent + rng.normal(0, 5, len(notes))
    notes[:, END] = notes[:, START] + (notes[:, END] - notes[:, START]) * rng.uniform(0.6, 1.1)
    if track.program < 2 and rng.random() < 0.5:
        pedal_beats = pick(rng, (1, metre))
        notes[:, END] = np.ceil(notes[:, END] / pedal_beats - 0.1) * pedal_beats + 0.05


def lied(sources: Sources, rng: Rng) -> Score:
    with zipfile.ZipFile(pick(rng, _files(sources.sets))) as archive:
        name = next(n for n in archive.namelist() if not n.startswith(("META-INF", "mimetype")))
        root = ElementTree.fromstring(archive.read(name))
    try:
        parts = [_read_part(part) for part in root.findall("part")]
    except ValueError as error:  # Additive time signatures such as 3+2.
        raise UnusableScore from error
    bars = _longest_regular_run(parts[-1])
    if len(bars) < 12:
        raise UnusableScore
    first, last = bars[0][0], bars[-1][0] + bars[-1][1]
    marked = [float(sound.attrib["tempo"]) for sound in root.iterfind(".//sound[@tempo]")]
    quarter_bpm = marked[0] if marked else log_uniform(rng, 65, 130)
    # Instrumental music runs faster than song.
    quarter_bpm *= log_uniform(rng, 0.95, 1.45)
    beat_quarters, metre = _tapped_beat(*bars[0][2:], quarter_bpm)
    ensemble = pick(rng, _ENSEMBLES)
    tracks = []
    for part in parts:
        for staff, rows in part.staves.items():
            notes = note_array(rows)
            notes = notes[(notes[:, START] >= first) & (notes[:, START] < last)]
            notes[:, :2] = (notes[:, :2] - first) / beat_quarters
            voice = 0 if part is not parts[-1] else 1 if staff == "1" else 2
            track = Track("backing", pick(rng, ensemble[voice]), notes)
            track.role = "lead" if track.program in (52, 53) else track.role
            _play_expressively(track, metre, rng)
            tracks.append(track)
            if track.program >= 40 and rng.random() < 0.3:
                doubled = notes.copy()
                doubled[:, PITCH] += 12 if voice < 2 else -12
                tracks.append(Track("backing", pick(rng, (48, 49)), doubled))
    return Score(tracks, metre, quarter_bpm / beat_quarters, "rubato")
