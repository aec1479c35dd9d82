"""Describes each semitone frame's notes, and how they differ from those just before.

`src/tracker/network/pitch.rs` is its twin.
"""

import functools
from collections.abc import Callable

import torch
from torch import Tensor
from torch.nn import functional

from ..geometry import (
    FRAME_RATE_HZ,
    LEVEL_FLOOR,
    PITCH_MEMORY_SECONDS,
    SEMITONE_RATE_HZ,
    SEMITONES,
)

REGISTERS = 3
# The notes; then for each memory, the rise and the fall by octave and the likeness by register.
PITCH_FEATURES = SEMITONES + len(PITCH_MEMORY_SECONDS) * (2 * SEMITONES // 12 + REGISTERS)
_BLOCK_FRAMES = 256


@functools.cache
def surroundings() -> Tensor:
    """[semitone, semitone]: the mean of the nine around each."""
    notes = torch.arange(SEMITONES)
    is_near = ((notes[:, None] - notes).abs() <= 4).float()
    return is_near / is_near.sum(0)


def _mean_before(values: Tensor, memory_seconds: float) -> Tensor:
    """[batch, frames, n]: the exponential moving average up to the frame before each."""
    rate = 1 / (1 + memory_seconds * SEMITONE_RATE_HZ)
    frames = torch.arange(min(values.shape[1], _BLOCK_FRAMES) + 1)
    ages = frames[:, None] - 1 - frames[:-1]
    weights = rate * (1 - rate) ** ages.clamp(min=0) * (ages >= 0)
    mean, means = torch.zeros_like(values[:, :1]), []
    for block in values.split(_BLOCK_FRAMES, 1):
        count = block.shape[1]
        rows = weights[: count + 1, :count] @ block + (1 - rate) ** frames[: count + 1, None] * mean
        means.append(rows[:, :-1])
        mean = rows[:, -1:]
    return torch.cat(means, 1)


def _unit_chroma(notes: Tensor) -> Tensor:
    chroma = notes.unflatten(-1, (REGISTERS, 2, 12)).sum(-2)
    return chroma * ((chroma * chroma).sum(-1, keepdim=True) + 1e-2).rsqrt()


def pitch_features(semitones: Tensor) -> Tensor:
    """[batch, semitone frames, semitones] to [batch, semitone frames, PITCH_FEATURES]."""
    level = semitones.mean(-1, keepdim=True)
    level = torch.maximum(level, _mean_before(level, PITCH_MEMORY_SECONDS[-1]))
    log = torch.log1p(semitones * (3 / (level + LEVEL_FLOOR)))
    notes = (log - log @ surroundings()).relu()
    features, chroma = [notes], _unit_chroma(notes)
    for memory_seconds in PITCH_MEMORY_SECONDS:
        mean = _mean_before(notes, memory_seconds)
        change = (notes - mean).unflatten(-1, (-1, 12))
        likeness = (chroma * _unit_chroma(mean)).sum(-1)
        features += [change.relu().sum(-1), (-change).relu().sum(-1), likeness]
    return torch.cat(features, -1)


def at_band_frames(features: Tensor, frames: int, embed: Callable[[Tensor], Tensor]) -> Tensor:
    """For each band frame, the embedding of the last semitone frame that had ended by then."""
    ended = torch.arange(1, frames + 1) * SEMITONE_RATE_HZ // FRAME_RATE_HZ
    embedded = embed(functional.pad(features, (0, 0, 1, 0)))
    return embedded.index_select(1, ended.clamp(max=features.shape[1]))
