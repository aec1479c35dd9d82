"""Model-labels the stretches of a recording whose best path survives another speed and pitch."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .best_path import find_beats
from .clip import UNKNOWN_METRE, Clip, at_another_speed_and_pitch, frame_seconds
from .geometry import FRAME_RATE_HZ
from .network import Network

_MOST_MISS_SECONDS = 0.06
_SHORTEST_FRAMES = 12 * FRAME_RATE_HZ
_LEAST_BEAT_CHANCE = 0.15
_LEAST_BAR_CHANCE = 0.35


def label_by_path(network: Network, passage: Clip) -> Iterator[Clip]:
    found = find_beats(network, passage.bands)
    beats_per_second = 1 / float(np.median(np.diff(found.seconds)))
    speed, changed = at_another_speed_and_pitch(passage.bands, beats_per_second)
    other = find_beats(network, changed)
    misses_seconds = abs(found.seconds[:, None] - other.seconds * speed)
    twin, agrees = misses_seconds.argmin(1), misses_seconds.min(1) < _MOST_MISS_SECONDS
    bar_agrees = (found.metre == other.metre[twin]) & (found.position == other.position[twin])

    goes_on = agrees[1:] & agrees[:-1] & (np.diff(twin) == 1) & (np.diff(found.metre) == 0)
    goes_on &= (found.position[:-1] + 1) % found.metre[:-1] == found.position[1:]
    for run in np.split(np.arange(len(agrees)), np.flatnonzero(~goes_on) + 1):
        first, last = (found.seconds[run[[0, -1]]] * FRAME_RATE_HZ).astype(int).clip(min=0)
        if last - first < _SHORTEST_FRAMES or found.beat_chance[run].mean() < _LEAST_BEAT_CHANCE:
            continue
        counts = found.position[run[0]] + np.arange(len(run))
        beats = np.interp(frame_seconds(len(passage.bands)), found.seconds[run], counts)
        has_bars = bar_agrees[run].all() and found.bar_chance[run].mean() > _LEAST_BAR_CHANCE
        yield replace(
            passage,
            bands=passage.bands[first:last],
            beats=beats[first:last].astype(np.float32),
            metre=int(found.metre[run[0]]) if has_bars else UNKNOWN_METRE,
        )
