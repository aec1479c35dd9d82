"""Computes what the bar network reads of each beat in a clip.

`src/tracker/bar/features.rs` is its twin. A beat's slots are centred on it, so a step holds the
half beat before and the half beat after.
"""

import numpy as np
import torch

from ..clip import Clip
from ..geometry import (
    BAND_GROUP_EDGES,
    FRAME_RATE_HZ,
    HARMONY_SLOTS,
    ONSET_DELAY_SECONDS,
    ONSET_SLOTS,
    SAMPLE_RATE_HZ,
    SEMITONE_RATE_HZ,
    SEMITONE_WINDOW_SAMPLES,
    Array,
)
from .beat_network import CONTEXT_FRAMES, network_input
from .spectrogram import between_rows

GROUPS = len(BAND_GROUP_EDGES) - 1
# [band, group]
_BAND_GROUPS = torch.tensor(
    np.repeat(np.diag(1 / np.diff(BAND_GROUP_EDGES)), np.diff(BAND_GROUP_EDGES), 0),
    dtype=torch.float32,
)


class _Slots:
    """Means of a spectrogram between any two times."""

    def __init__(self, frames: Array, rate_hz: int, delay_seconds: float) -> None:
        self._sums = np.pad(frames.astype(np.float32), ((1, 0), (0, 0))).cumsum(0)
        self._rate_hz, self._delay_seconds = rate_hz, delay_seconds

    def between(self, edges_seconds: Array) -> Array:
        # Frame `i` is stamped `i + 1`, and stands for half a frame on either side of that.
        edges = (edges_seconds + self._delay_seconds) * self._rate_hz - 0.5
        totals = between_rows(self._sums, edges)
        lengths = (edges[1:] - edges[:-1]).astype(np.float32)
        return np.asarray((totals[1:] - totals[:-1]) / lengths[:, None])


class BarFeatures:
    def __init__(self, clip: Clip) -> None:
        planes = network_input(torch.tensor(clip.bands, dtype=torch.float32)[None])[0]
        onsets = (planes[:, CONTEXT_FRAMES:] @ _BAND_GROUPS).transpose(0, 1).flatten(1)
        half_window_seconds = SEMITONE_WINDOW_SAMPLES / SAMPLE_RATE_HZ / 2
        self._semitones = _Slots(clip.semitones, SEMITONE_RATE_HZ, half_window_seconds)
        self._onsets = _Slots(onsets.numpy(), FRAME_RATE_HZ, ONSET_DELAY_SECONDS)

    def at(self, beat_seconds: Array) -> tuple[Array, Array, Array]:
        """For all but the first and last beat: semitones and onsets by slot, and the tempo."""
        counts, steps = np.arange(len(beat_seconds)), len(beat_seconds) - 2

        def edges(slots: int, shift_slots: float) -> Array:
            beats = 0.5 + (np.arange(steps * slots + 1) + shift_slots) / slots
            return np.asarray(np.interp(beats, counts, beat_seconds))

        semitones = self._semitones.between(edges(HARMONY_SLOTS, 0)).clip(0)
        # An attack on the beat falls in the middle of its slot.
        onsets = self._onsets.between(edges(ONSET_SLOTS, -0.5))
        bpm = 120 / (beat_seconds[2:] - beat_seconds[:-2])
        return (
            semitones.reshape(steps, HARMONY_SLOTS, -1),
            onsets.reshape(steps, ONSET_SLOTS, -1),
            bpm.astype(np.float32),
        )
