"""When each beat of a performance falls: steady, drifting, stepping, ramping or in rubato."""

import numpy as np
import scipy.signal

from ..chance import pick
from ..geometry import Array, Rng
from .scores.score import Score

BEATS = 130


def beat_periods_seconds(score: Score, first_beat: int, rng: Rng) -> Array:
    beat = np.arange(BEATS)
    if score.feel == "rubato":
        depth = pick(rng, (0.008, 0.015, 0.025, 0.04))
        log_period = scipy.signal.lfilter([1], [1, -0.85], rng.normal(0, depth * 0.7, BEATS))
        # Players slow down toward the end of each phrase.
        phrase_beats = score.metre * pick(rng, (2, 4, 4))
        through_phrase = (beat + first_beat) % phrase_beats / (phrase_beats - 1)
        log_period += rng.uniform(0, 4) * depth * through_phrase**4 + rng.normal(0, depth, BEATS)
    else:
        depth = pick(rng, (0, 0, 0.003, 0.006, 0.012)) if score.feel == "band" else 0
        log_period = np.cumsum(rng.normal(0, depth * 0.5, BEATS)) + rng.normal(0, depth, BEATS)
    change = rng.random()
    if change < 0.07:
        log_period += rng.uniform(-0.22, 0.22) * (beat > rng.uniform(5, 16) * score.bpm / 60)
    elif change < 0.11:
        log_period += rng.uniform(-0.006, 0.006) * (beat - 15).clip(max=35)
    return np.asarray((60 / score.bpm * np.exp(log_period)).clip(60 / 216, 60 / 50))
