"""Chord progressions, which are the strongest sign of a bar line in most songs."""

from typing import NamedTuple

from ...chance import pick
from ...geometry import Rng

_INTERVALS = {"": (0, 4, 7), "m": (0, 3, 7), "7": (0, 4, 7, 10), "m7": (0, 3, 7, 10)}
_DEGREES = (
    *((0, ""), (5, ""), (7, ""), (9, "m")) * 2,
    *((2, "m"), (4, "m"), (7, "7"), (2, "m7"), (9, "m7"), (10, "")),
)


class Chord(NamedTuple):
    root: int
    quality: str

    @property
    def pitch_classes(self) -> list[int]:
        return [(self.root + interval) % 12 for interval in _INTERVALS[self.quality]]


def progression(rng: Rng, bars: int) -> list[list[Chord]]:
    """One or two chords for each bar, in a loop of 2, 4 or 8 bars or through-composed."""
    key = int(rng.integers(12))

    def chord() -> Chord:
        degree, quality = pick(rng, _DEGREES)
        return Chord((key + degree) % 12, quality)

    hold_chance = pick(rng, (0, 0, 0, 0.3, 0.6, 0.95))
    split_chance = pick(rng, (0, 0, 0.2, 0.3, 0.8))
    loop: list[list[Chord]] = []
    for _ in range(pick(rng, (2, 4, 4, 8, bars))):
        first = loop[-1][-1] if loop and rng.random() < hold_chance else chord()
        loop.append([first, chord()] if rng.random() < split_chance else [first])
    return [loop[bar % len(loop)] for bar in range(bars)]
