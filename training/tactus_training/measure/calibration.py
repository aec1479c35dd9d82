"""The confidence that Tactus states for each beat, against how often such beats are right."""

import itertools

import numpy as np
from scipy import optimize, special

from ..geometry import Array
from .scoring import TOLERANCE_SECONDS, Tracked, nearest

_EDGES = (0, 0.2, 0.4, 0.6, 0.8, 0.9, 0.95, 1.001)


def _outcomes(clip: Tracked) -> Array:
    """A row a beat: both confidences, whether it is on a true beat, and whether in its position."""
    times = clip.found("time")
    index, distances = nearest(times, clip.true_times)
    is_on_beat = distances <= TOLERANCE_SECONDS
    is_in_position = is_on_beat & (clip.true_positions[index] == clip.found("position"))
    has_bars = np.where(clip.true_positions.any(), 1, np.nan)
    confidences = clip.found("confidence"), clip.found("bar_confidence")
    rows = np.stack([*confidences, is_on_beat, is_in_position * has_bars], 1)
    return np.asarray(rows[(times >= clip.true_times[0]) & (times <= clip.true_times[-1])])


def _fit(stated: Array, is_right: Array) -> str:
    """Platt scaling. A slope of 1 and an offset of 0 leave nothing to correct."""
    log_odds = special.logit(stated.clip(1e-3, 1 - 1e-3))
    signs = 2 * is_right - 1

    def loss(line: Array) -> float:
        return float(-special.log_expit(signs * (line[0] * log_odds + line[1])).mean())

    slope, offset = optimize.minimize(loss, [1, 0]).x
    return f"slope {slope:.2f}, offset {offset:.2f}"


def print_table(clips: list[Tracked]) -> None:
    rows = np.concatenate([_outcomes(clip) for clip in clips if clip.analysis["beats"]])
    with_bars = rows[~np.isnan(rows[:, 3])]
    for name, (stated, is_right) in (("beat", rows[:, ::2].T), ("bar", with_bars[:, 1::2].T)):
        print(f"{name + ' confidence':18}{'beats':>8}{'stated':>8}{'actual':>8}")
        for low, high in itertools.pairwise(_EDGES):
            if (within := (low <= stated) & (stated < high)).any():
                means = "".join(f"{values[within].mean():8.0%}" for values in (stated, is_right))
                print(f"  {f'{low:.0%} to {high:.0%}':16}{within.sum():8}{means}")
    print(f"left to correct in the beat's: {_fit(rows[:, 0], rows[:, 2])}")
    on_beat = with_bars[with_bars[:, 2] == 1]
    if len(on_beat):
        given_beat = on_beat[:, 1] / on_beat[:, 0].clip(1e-3)
        print(f"and in the bar's, where the beat is right: {_fit(given_beat, on_beat[:, 3])}")
