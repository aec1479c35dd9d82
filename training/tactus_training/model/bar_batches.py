"""Examples for the bar network: songs as a tracker hears them, loosely and at times wrongly."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from ..chance import pick
from ..clip import UNKNOWN_METRE, Clip
from ..geometry import METRES, SEMITONES, TEMPO_BPM, TEMPO_RATIOS, Array, Rng
from .bar_features import GROUPS, BarFeatures
from .bar_network import BarNetwork
from .train import mean_where

EXAMPLE_BEATS = 56
BATCH_EXAMPLES = 32
UNKNOWN = -1
_OFF_BEAT = len(TEMPO_RATIOS)
# How often each of `TEMPO_RATIOS`, then the off-beat, is tried. A draw outside the tempi that can
# be tracked is heard rightly instead.
LEVEL_SHARES = (0.55, 0.17, 0.12, 0.05, 0.05, 0.06)
_RECORDING_SHARE = 0.3
_NEXT_SONG_SHARE = 0.3
_SHORT_BAR_SHARE = 0.1
# How much of the target for a beat's position is the teachers' mean, when there are teachers.
_TEACHERS_SHARE = 0.6
_DOWNBEATS = np.cumsum((0, *METRES[:-1]))


class Song(NamedTuple):
    clip: Clip
    features: BarFeatures
    beat_seconds: Array
    # Of the first beat, from some downbeat.
    first_count: int

    @staticmethod
    def of(clip: Clip) -> "Song":
        return Song(clip, BarFeatures(clip), *clip.beat_seconds())


class Example(NamedTuple):
    """One row a beat in each."""

    semitones: Array
    onsets: Array
    bpm: Array
    position: Array
    level: Array
    style: Array


def positions(metre: int, counts: Array) -> Array:
    """Each beat's index among the positions of every metre."""
    if metre == UNKNOWN_METRE:
        return np.full(len(counts), UNKNOWN)
    return np.asarray(sum(METRES[: METRES.index(metre)]) + counts.round().astype(int) % metre)


def _positions_at_level(metre: int, counts: Array, level: int) -> Array:
    """Twice or half as many beats still have bar lines, if the metre is even."""
    ratio = (*TEMPO_RATIOS, None)[level]
    if ratio == 1:
        return positions(metre, counts)
    if ratio == 1 / 2 and metre in (2, 4):
        return positions(4, 2 * counts)
    if ratio == 2 and metre == 4 and counts[0] % 2 == 0:
        return positions(2, counts / 2)
    return positions(UNKNOWN_METRE, counts)


def _as_tracked(song: Song, rng: Rng) -> Example:
    clip, _, seconds, first_count = song
    counts = first_count + np.arange(len(seconds))
    level = int(rng.choice(len(LEVEL_SHARES), p=LEVEL_SHARES))
    ratio = (*TEMPO_RATIOS, 1.0)[level]
    bpm = 60 * (len(seconds) - 1) / (seconds[-1] - seconds[0]) / ratio
    if not TEMPO_BPM[0] < bpm < TEMPO_BPM[-1] or len(seconds) < 10 * ratio:
        level, ratio = 0, 1.0
    start = counts[0] + rng.integers(max(min(4, len(counts) // 4), len(counts) - 40))
    if ratio == 2 and rng.random() < 0.5:
        start += start % 2
    tracked = np.arange(start + 0.5 * (level == _OFF_BEAT), counts[-1], ratio)
    # A tracker at a wrong level may begin between two beats, so the first must be no clue.
    tracked = tracked[rng.integers(3 if ratio == 2 / 3 else 2) if ratio % 1 else 0 :]
    times = np.interp(tracked, counts, seconds)
    drift = np.convolve(rng.normal(0, 0.5, len(times) + 3), np.ones(4), "valid")
    times += (drift + rng.normal()) * pick(rng, (0.003, 0.007, 0.015))
    semitones, onsets, tempo = song.features.at(times)
    steps = np.ones(len(tempo), int)
    # A bare click has no level that is more right than another.
    level_label = UNKNOWN if clip.source == "metronome" and level else level
    return Example(
        semitones,
        onsets,
        tempo * np.float32(np.exp(rng.normal(0, 0.03))),
        _positions_at_level(clip.metre, tracked[1:-1], level),
        steps * level_label,
        steps * clip.style,
    )


def _bar_lines(example: Example) -> Array:
    return np.flatnonzero(np.isin(example.position, _DOWNBEATS))


def _joined(first: Example, end: int, second: Example, start: int) -> Example:
    pairs = zip(first, second, strict=True)
    return Example(*(np.concatenate([before[:end], after[start:]]) for before, after in pairs))


def _draw_example(rendered: list[Song], recorded: list[Song], rng: Rng) -> Example:
    def draw() -> Example:
        return _as_tracked(
            pick(rng, recorded if rng.random() < _RECORDING_SHARE else rendered), rng
        )

    example = draw()
    bar_lines = [int(line) for line in _bar_lines(example) if 12 <= line < EXAMPLE_BEATS - 12]
    if len(example.bpm) < 24 or rng.random() < _NEXT_SONG_SHARE:
        other, end, start = draw(), int(rng.integers(12, EXAMPLE_BEATS - 12)), 0
        # A band changes metre on a bar line; a DJ may cut anywhere.
        if bar_lines and len(_bar_lines(other)) and rng.random() < 0.5:
            end, start = pick(rng, bar_lines), _bar_lines(other)[0]
        example = _joined(example, end, other, start)
    elif bar_lines and rng.random() < _SHORT_BAR_SHARE:
        line = pick(rng, bar_lines)
        example = _joined(example, line - pick(rng, (1, 2, 2)), example, line)

    def fitted(column: Array) -> Array:
        rows = np.full((EXAMPLE_BEATS, *column.shape[1:]), UNKNOWN, column.dtype)
        if column.dtype == np.float32:
            rows[:] = column[-1]
        rows[: len(column)] = column[:EXAMPLE_BEATS]
        return rows

    return Example(*map(fitted, example))


def _uniform(low: float, high: float, *shape: int) -> Tensor:
    return low + (high - low) * torch.rand(BATCH_EXAMPLES, 1, 1, *shape or (1,))


def _varied(semitones: Tensor, onsets: Tensor) -> tuple[Tensor, Tensor]:
    """Another tuning, tone and mix, with another song bleeding in."""
    semitones = semitones / (semitones.mean((1, 2, 3), keepdim=True) + 1e-6)
    detuning = _uniform(-0.6, 0.5).relu()
    semitones = torch.lerp(semitones, semitones.roll(1, -1), detuning)
    knots = 0.5 * torch.randn(BATCH_EXAMPLES, 1, 7)
    tone = functional.interpolate(knots, SEMITONES, mode="linear").exp()[:, None]
    bleed = semitones.roll(1, 0).flatten(1, 2).roll(3, 1).view_as(semitones)
    wash = semitones.mean((1, 2), keepdim=True) * _uniform(-0.5, 0.7).relu()
    noise = torch.rand_like(semitones)
    semitones = torch.hypot(semitones, bleed * _uniform(-0.6, 0.5).relu() + wash * (0.5 + noise))
    semitones = semitones * tone * (1 + (noise - 0.5).flip(1) * _uniform(0, 0.8))

    colour = torch.cat(
        [0.12 * torch.randn(BATCH_EXAMPLES, 1, 1, GROUPS), 0 * _uniform(0, 1, GROUPS)], 3
    )
    onsets = torch.lerp(onsets, onsets.roll(1, 0).roll(1, 2), _uniform(-0.3, 0.25).relu())
    onsets = onsets * _uniform(0.8, 1.2, 2 * GROUPS) + colour
    return semitones, onsets + (torch.rand_like(onsets) - 0.5) * _uniform(0, 0.15)


class Songs(NamedTuple):
    rendered: list[Song]
    recorded: list[Song]


def bar_losses(
    network: BarNetwork, songs: Songs, teachers: list[BarNetwork], is_backward: bool, rng: Rng
) -> dict[str, Tensor]:
    """A backward network hears the last beat first, so it judges each by those to come."""
    examples = [_draw_example(*songs, rng) for _ in range(BATCH_EXAMPLES)]
    columns = (torch.from_numpy(np.stack(column)) for column in zip(*examples, strict=True))
    semitones, onsets, bpm, *labels = (c.flip(1) if is_backward else c for c in columns)
    inputs = (*_varied(semitones, onsets), bpm)
    verdicts = network(*inputs)
    weights = {"position": 1.0, "level": 0.6, "style": 0.2}
    losses = {}
    for (name, weight), logits, label in zip(weights.items(), verdicts, labels, strict=True):
        each = functional.cross_entropy(
            logits.transpose(1, 2), label.clamp(min=0), reduction="none"
        )
        losses[name] = weight * mean_where(each, label != UNKNOWN)
    if teachers:
        taught = torch.stack([teacher(*inputs).position for teacher in teachers]).mean(0).softmax(2)
        each = -(taught * verdicts.position.log_softmax(2)).sum(2)
        losses["position"] = torch.lerp(losses["position"], each.mean(), _TEACHERS_SHARE)
    return losses
