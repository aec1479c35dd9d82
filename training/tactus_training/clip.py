"""A labelled spectrogram, and the files that hold lists of them."""

import pickle
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .geometry import FRAME_RATE_HZ, Array

UNKNOWN_METRE = 0
UNKNOWN_STYLE = -1


@dataclass
class Clip:
    source: str
    bands: Array
    semitones: Array
    # Beats since some downbeat, at the end of each frame. None where there is no pulse.
    beats: Array | None
    metre: int = UNKNOWN_METRE
    style: int = UNKNOWN_STYLE
    # Before this frame there is only room noise.
    first_frame: int = 0

    def beat_seconds(self) -> tuple[Array, int]:
        """When each beat of the music falls, and the count of the first."""
        assert self.beats is not None
        first = int(np.floor(self.beats[self.first_frame])) + 1
        counts = np.arange(first, self.beats[-1])
        return np.interp(counts, self.beats, frame_seconds(len(self.beats))), first


def frame_seconds(frames: int) -> Array:
    return np.arange(1, frames + 1) / FRAME_RATE_HZ


def save_clips(path: Path, clips: list[Clip]) -> None:
    """Writes whole or not at all, so that an interrupted run can resume."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".partial")
    partial.write_bytes(pickle.dumps(clips))
    partial.rename(path)


def load_clips(paths: Iterable[Path]) -> list[Clip]:
    return [clip for path in sorted(paths) for clip in pickle.loads(path.read_bytes())]
