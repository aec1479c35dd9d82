"""A labelled spectrogram, and the files that hold lists of them."""

import pickle
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .geometry import BANDS, FRAME_RATE_HZ, Array

UNKNOWN_METRE = 0
UNKNOWN_STYLE = -1


@dataclass
class Clip:
    source: str
    bands: Array
    # Beats since some downbeat, at the end of each frame. None where there is no pulse.
    beats: Array | None
    metre: int = UNKNOWN_METRE
    style: int = UNKNOWN_STYLE
    # Before this frame there is only room noise.
    first_frame: int = 0


def compact(bands: Array) -> Array:
    """The model ignores level, so a clip is scaled to where half floats are exact enough."""
    return np.asarray(bands / (bands.mean() + 1e-12), np.float16)


def frame_seconds(frames: int) -> Array:
    return np.arange(1, frames + 1) / FRAME_RATE_HZ


def at_another_speed_and_pitch(bands: Array, beats_per_second: float) -> tuple[float, Array]:
    """A speed, and a copy at that speed to check a label against."""
    # Toward the middle of the range, where a tempo that was halved or doubled would change.
    speed = 1.1 if beats_per_second < 2 else 0.9
    positions = np.arange(0, len(bands) - 1, speed)
    before, fraction = positions.astype(int), (positions % 1)[:, None]
    changed = bands[before] * (1 - fraction) + bands[before + 1] * fraction
    return speed, changed[:, (np.arange(BANDS) + 2).clip(max=BANDS - 1)]


def save_clips(path: Path, clips: list[Clip]) -> None:
    """Writes whole or not at all, so that an interrupted run can resume."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".partial")
    partial.write_bytes(pickle.dumps(clips))
    partial.rename(path)


def load_clips(paths: Iterable[Path]) -> list[Clip]:
    return [clip for path in sorted(paths) for clip in pickle.loads(path.read_bytes())]
