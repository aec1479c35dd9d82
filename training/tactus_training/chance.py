"""Seeded draws."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from .geometry import Rng

T = TypeVar("T")


class UnusableScore(Exception):
    """The draw gave nothing to render; draw again."""


def log_uniform(rng: Rng, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def pick(rng: Rng, options: Sequence[T]) -> T:
    if not options:
        raise UnusableScore
    return options[int(rng.integers(len(options)))]


def pick_by_share(rng: Rng, shares: dict[T, float]) -> T:
    weights = np.array(list(shares.values()))
    return list(shares)[rng.choice(len(weights), p=weights / weights.sum())]
