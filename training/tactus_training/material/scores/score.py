"""Notes on a beat grid, before any tempo or sound is chosen."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...clip import UNKNOWN_STYLE
from ...geometry import Array

Role = Literal["drums", "bass", "lead", "backing"]
Feel = Literal["machine", "band", "rubato"]
START, END, PITCH, VELOCITY = range(4)
Note = tuple[float, float, float, float]


@dataclass
class Track:
    role: Role
    program: int
    # One row a note: start and end in beats from a downbeat, MIDI pitch and velocity.
    notes: Array


@dataclass
class Score:
    tracks: list[Track]
    metre: int
    bpm: float
    feel: Feel
    style: int = UNKNOWN_STYLE

    @property
    def length_beats(self) -> float:
        return max(float(track.notes[:, START].max(initial=0)) for track in self.tracks)


def note_array(notes: Sequence[Note]) -> Array:
    return np.array(notes, float).reshape(-1, 4)


def looped(notes: Array, period_beats: float, length_beats: float) -> Array:
    once = notes[notes[:, START] < period_beats - 0.1]
    starts = np.arange(0, length_beats, period_beats)
    return np.concatenate([once + np.array([start, start, 0, 0]) for start in starts])
