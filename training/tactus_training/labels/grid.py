"""Model-labels real recordings with one steady grid for a whole passage.

The grid hears the future as well as the past, so it is right in places where the live model is
not, and those are the places worth learning from. A label is kept only if it survives a change of
speed and pitch.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..clip import UNKNOWN_METRE, Clip, frame_seconds
from ..geometry import BANDS, FRAME_RATE_HZ, METRES, PHASE_STEPS, TEMPO_BPM, Array
from ..model.beat_network import BeatNetwork
from ..model.spectrogram import between_rows
from .heard import Heard

_READ_EVERY_FRAMES = 29
_LEAST_COHERENCE = 0.3
_LEAST_BAR_MARGIN = 0.25
_MOST_DRIFT_SECONDS = 0.02


@dataclass(frozen=True)
class _Grid:
    beats_per_second: float
    beats_at_start: float
    metre: int

    def beats(self, seconds: Array) -> Array:
        return self.beats_at_start + self.beats_per_second * seconds


def _with_bar_line(grid: _Grid, seconds: Array, chances: Array) -> _Grid:
    """`chances` is [time, bar state] near the grid's tempo."""
    step = np.round(grid.beats(seconds) * PHASE_STEPS).astype(int)
    candidates, columns, first_state = [], [], 0
    for metre in METRES:
        for shift in range(metre):
            states = step[:, None] + shift * PHASE_STEPS + np.arange(-1, 2)
            states = first_state + states % (metre * PHASE_STEPS)
            columns.append(np.take_along_axis(chances, states, 1).sum(1))
            candidates.append(_Grid(grid.beats_per_second, grid.beats_at_start + shift, metre))
        first_state += metre * PHASE_STEPS
    shares = np.array(columns) / np.sum(columns, 0)
    evidence = np.log(shares + 0.02).mean(1)
    second, best = np.argsort(evidence)[-2:]
    is_clear = evidence[best] - evidence[second] > _LEAST_BAR_MARGIN
    return candidates[best] if is_clear else replace(grid, metre=UNKNOWN_METRE)


def _fit_grid(network: BeatNetwork, bands: Array) -> _Grid | None:
    heard = Heard(network, bands, 150, _READ_EVERY_FRAMES)
    seconds, chances = heard.seconds, heard.chances
    by_tempo = np.convolve(np.sqrt(chances.sum((2, 3))).mean(0), [1, 2, 1], "same")
    tempo = int(by_tempo.argmax())
    near = chances[:, max(0, tempo - 1) : tempo + 2].sum(1)
    phasors = near.sum(1) @ np.exp(2j * np.pi * np.arange(PHASE_STEPS) / PHASE_STEPS)
    phasors /= np.sqrt(near.sum((1, 2)) + 1e-6)
    rates = TEMPO_BPM[tempo] / 60 * np.linspace(0.96, 1.04, 1200)
    fits = (phasors * np.exp(-2j * np.pi * rates[:, None] * seconds)).mean(1)
    best = int(abs(fits).argmax())
    if abs(fits[best]) < _LEAST_COHERENCE:
        return None
    grid = _Grid(float(rates[best]), float(np.angle(fits[best]) / (2 * np.pi)), UNKNOWN_METRE)

    # Each third of the passage must put the grid in the same place.
    nudges = np.linspace(-0.06, 0.06, 61)
    last_beat = int(grid.beats(np.array(len(bands) / FRAME_RATE_HZ)))
    times = (np.arange(1, last_beat) - grid.beats_at_start) / rates[best]
    heights = heard.beat_strength(times[:, None] + nudges)
    thirds = np.array([nudges[part.sum(0).argmax()] for part in np.array_split(heights, 3)])
    if abs(thirds - np.median(thirds)).max() > _MOST_DRIFT_SECONDS:
        return None
    nudge_beats = nudges[heights.sum(0).argmax()] * grid.beats_per_second
    grid = replace(grid, beats_at_start=grid.beats_at_start - nudge_beats)
    return _with_bar_line(grid, seconds, near.reshape(len(near), -1))


def _at_another_speed_and_pitch(bands: Array, beats_per_second: float) -> tuple[float, Array]:
    # Toward the middle of the range, where a tempo that was halved or doubled would change.
    speed = 1.1 if beats_per_second < 2 else 0.9
    changed = between_rows(bands, np.arange(0, len(bands) - 1, speed))
    return speed, changed[:, (np.arange(BANDS) + 2).clip(max=BANDS - 1)]


def label_by_grid(network: BeatNetwork, passage: Clip) -> Iterator[Clip]:
    grid = _fit_grid(network, passage.bands)
    if grid is None:
        return
    speed, changed = _at_another_speed_and_pitch(passage.bands, grid.beats_per_second)
    other = _fit_grid(network, changed)
    if other is None:
        return
    seconds = frame_seconds(len(passage.bands))
    difference = grid.beats(seconds) - other.beats(seconds / speed)
    whole_beats = round(float(difference.mean()))
    if abs(difference - whole_beats).max() > 0.12:
        return
    bars_agree = grid.metre and grid.metre == other.metre and whole_beats % grid.metre == 0
    yield replace(
        passage,
        beats=grid.beats(seconds).astype(np.float32),
        metre=grid.metre if bars_agree else UNKNOWN_METRE,
    )
