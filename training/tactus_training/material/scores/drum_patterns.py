"""Programmed drum parts: backbeats, club beats, reggae, metal, odd metres and clicks."""

from dataclasses import dataclass

import numpy as np

from ...chance import pick
from ...geometry import Array, Rng
from .score import Note, note_array

KICK, STICK, SNARE, CLAP, HAT, OPEN_HAT, CRASH, RIDE = 36, 37, 38, 39, 42, 46, 49, 51
TOMS = (50, 47, 45, 43)
PERCUSSION = (54, 56, 69, 70, 62, 63, 75, 37)


@dataclass(frozen=True)
class Genre:
    bpm_range: tuple[float, float]
    # A character a sixteenth: "x" always, a digit with that chance in ten, "." never.
    kicks: tuple[str, ...]
    snares: tuple[str, ...]
    hats: tuple[str, ...]
    is_electronic: bool
    weight: float
    metre: int = 4

    @property
    def steps_per_beat(self) -> int:
        """Four, or six in compound time."""
        return len(self.kicks[0]) // self.metre


_BACKBEAT = ("....x.......x...",) * 3 + ("....x..2.2..x..2",)
_EIGHTHS, _SIXTEENTHS, _QUARTERS, _OFF_BEATS = "x." * 8, "x" * 16, "x..." * 4, "..x." * 4
GENRES = {
    "rock": Genre(
        (56, 182),
        ("x.2...3.8.4...2.", "x.......x.5.....", "x..3..5.5.4..1.."),
        _BACKBEAT,
        (_EIGHTHS, _EIGHTHS, _EIGHTHS, _QUARTERS),
        False,
        3.5,
    ),
    "hip-hop": Genre(
        (72, 112),
        ("x.23..3443611.32", "x..5..5.2.6..2.."),
        _BACKBEAT,
        (_EIGHTHS, _SIXTEENTHS, "x3x4" * 4, "7373" * 4),
        True,
        4,
    ),
    "pop": Genre(
        (84, 135),
        ("x..3..4.8.3..1.1", "x...x...x...x...", "x.....6.x.2....."),
        _BACKBEAT,
        (_EIGHTHS, _SIXTEENTHS, _OFF_BEATS, "x.xx" * 4),
        True,
        3,
    ),
    "club": Genre(
        (114, 150),
        ("x...x...x...x..1",),
        (*_BACKBEAT, "." * 16, "...2..3..2..3.2."),
        (_OFF_BEATS, _OFF_BEATS, _SIXTEENTHS, "33x3" * 4),
        True,
        2.5,
    ),
    "tresillo": Genre(
        (85, 125),
        ("x..x..x.x..x..x.", "x..x..x.x..x..x.", "x.....x.....x...", "x...x...x...x..."),
        (*_BACKBEAT, "...x..x....x..x.", "." * 16),
        (_EIGHTHS, _SIXTEENTHS, _QUARTERS, "." * 16),
        True,
        1.3,
    ),
    "breaks": Genre(
        (128, 180), ("x.3.....2.x2....",), _BACKBEAT[2:], (_EIGHTHS, "x2x3" * 4), True, 0.8
    ),
    "metal": Genre(
        (95, 195),
        (_EIGHTHS, "x777" * 4, "x.66" * 4, "x.5...3.x.x...3."),
        _BACKBEAT,
        (_QUARTERS, _EIGHTHS),
        False,
        1.2,
    ),
    "reggae": Genre(
        (66, 96),
        ("....x.......x...", "x...x...x...x...", "x.....2.x......."),
        _BACKBEAT,
        (_SIXTEENTHS, "x3x7" * 4),
        False,
        0.8,
    ),
    "six-eight": Genre(
        (52, 100),
        ("x...2.....5.", "x...........", "x...6.....31"),
        ("......x.....", "......x..1.2"),
        ("x." * 6, "x." * 6, "x.x4x." * 2, "x...x." * 2),
        False,
        1.3,
        2,
    ),
    "twelve-eight": Genre(
        (52, 130),
        ("x...2.....5.8...3.....4.", "x.........7.x..........."),
        ("......x..........1x....1",),
        ("x." * 12, "x.x4x." * 4, "x...x." * 4),
        False,
        1.0,
    ),
    "waltz": Genre(
        (80, 185), ("x.....2...2.",), ("....x...x...", "........x..."), ("x6" * 6,), False, 0.6, 3
    ),
    "five": Genre(
        (95, 180),
        ("x.2...4.....7.2.....", "x.......x.3........."),
        ("........x.......x...", "....x.......4...x..."),
        ("x." * 10, "x..." * 5),
        False,
        0.5,
        5,
    ),
    "seven": Genre(
        (115, 200),
        ("x.......x.3.....7.....3.....",),
        ("....x.......x.......x...6...", "........x...........x......."),
        ("x." * 14, "x..." * 7),
        False,
        0.5,
        7,
    ),
    # Two bars of 7/8, as 2+2+3 or 3+2+2. The eighths are too fast to be the beat.
    "seven-eight": Genre(
        (100, 150),
        ("x.......x.3..." * 2, "x.......4....." * 2, "x.....x...3..." * 2),
        ("....x.......5." * 2, "....x.....x..." * 2, "........x....." * 2),
        ("x." * 14, "x...x...x.6..." * 2),
        False,
        0,
        7,
    ),
}


def draw_steps(rng: Rng, chances: str, steps_per_beat: int) -> Array:
    """The beats, within one bar, on which a pattern string comes up."""
    odds = np.array([1 if c == "x" else 0 if c == "." else int(c) / 10 for c in chances])
    return np.flatnonzero(rng.random(len(odds)) < odds) / steps_per_beat


def drum_part(rng: Rng, genre: Genre, bars: int) -> Array:
    """A loop of one or two bars, with fills, and crashes where phrases start."""
    kick, snare, hat = (pick(rng, part) for part in (genre.kicks, genre.snares, genre.hats))
    snare_pitch = pick(rng, (SNARE, SNARE, 40, CLAP, STICK) if genre.is_electronic else (SNARE, 40))
    hat_pitch = pick(rng, (HAT, HAT, HAT, HAT, RIDE, OPEN_HAT, 70))
    # Some players lean on the off-beat, and a tracker must not follow them there.
    off_beat_boost = pick(rng, (-30, -20, -10, 0, 0, 30))
    loop: list[list[tuple[float, int, float]]] = []
    steps = genre.steps_per_beat
    colours = ("3243", "..6.", "6666") if steps == 4 else ("3.2.4.", "6.6.6.")
    colour = [
        (beat, pitch, rng.uniform(45, 95))
        for pitch in rng.choice(PERCUSSION, pick(rng, (0, 0, 1, 2)))
        for beat in draw_steps(rng, pick(rng, colours) * genre.metre, steps)
    ]
    for _ in range(pick(rng, (1, 2, 2))):
        hits = [(b, KICK, rng.uniform(95, 120)) for b in draw_steps(rng, kick, steps)]
        hits += [(b, snare_pitch, 70 if b % 1 else 110) for b in draw_steps(rng, snare, steps)]
        hits += [
            (b, hat_pitch, 80 + off_beat_boost * (b % 1 == 0.5) - 22 * (b % 0.5 > 0))
            for b in draw_steps(rng, hat, steps)
        ]
        if rng.random() < 0.25:
            hits.append((genre.metre - 2 / steps, OPEN_HAT, 85))
        loop.append(hits + colour)
    notes: list[Note] = []
    fill_chance, crash_chance = pick(rng, (0, 0.3, 0.7)), pick(rng, (0, 0.3, 0.8))
    for bar in range(bars):
        hits = loop[bar % len(loop)]
        if bar % 4 == 3 and rng.random() < fill_chance:
            start = genre.metre - pick(rng, (1, 1, 2, genre.metre))
            fill = np.arange(
                start, genre.metre, pick(rng, (1 / steps, 1 / steps, 2 / steps, 1 / 3))
            )
            hits = [hit for hit in hits if hit[0] < start]
            hits += [(b, pick(rng, (SNARE, *TOMS)), 100) for b in fill if rng.random() < 0.85]
        if bar % 4 == 0 and rng.random() < crash_chance:
            hits = [*hits, (0, CRASH, 100)]
        offset = bar * genre.metre
        notes += [(offset + b, offset + b + 0.2, pitch, velocity) for b, pitch, velocity in hits]
    return note_array(notes)
