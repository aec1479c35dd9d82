"""Moves the speed of real clips as players do, or cuts between them, and measures the following.

Only clips whose beat Tactus follows as they are go in, so that a miss is the treatment's.
"""

import itertools
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import mir_eval
import numpy as np
import soundfile

from ..geometry import Array, Rng
from .peers import RATE_HZ, read_mono
from .program import json_lines
from .scoring import FOLLOWED_F, UNSCORED_SECONDS, Tracked, column, nearest

_FLAM_SECONDS = 0.03
_RELOCK_SECONDS = 6
_CUT_AFTER_SECONDS = 25


class Treated(NamedTuple):
    audio: Array
    # The true beats that are scored.
    times: Array


def swinging(seconds: Array, rng: Rng) -> Array:
    return np.asarray(1 + 0.05 * np.sin(2 * np.pi * seconds / 16))


def wandering(seconds: Array, rng: Rng) -> Array:
    knots = np.arange(0, seconds[-1] + 5, 5)
    return np.asarray(1 + np.interp(seconds, knots, rng.normal(0, 0.02, len(knots))))


def at_speeds(clip: Tracked, speeds: Callable[[Array, Rng], Array], rng: Rng) -> Treated:
    audio = read_mono(clip.path)
    seconds = np.arange(int(1.1 * len(audio))) / RATE_HZ
    source = np.cumsum(speeds(seconds, rng))
    source = source[source < len(audio) - 1]
    times = np.interp(clip.true_times * RATE_HZ, source, seconds[: len(source)])
    scored = times[(times >= UNSCORED_SECONDS) & (times < times[-1])]
    return Treated(np.interp(source, np.arange(len(audio)), audio), scored)


def cut(first: Tracked, second: Tracked) -> Treated:
    """Scored over the six seconds after those that are allowed for locking."""
    before = read_mono(first.path)[: _CUT_AFTER_SECONDS * RATE_HZ]
    after = read_mono(second.path)[: (2 * _RELOCK_SECONDS + 1) * RATE_HZ]
    times = second.true_times[abs(second.true_times - 1.5 * _RELOCK_SECONDS) < _RELOCK_SECONDS / 2]
    return Treated(np.concatenate([before, after]), times + len(before) / RATE_HZ)


def _outcomes(treated: Iterable[Treated]) -> tuple[Array, Array]:
    """Whether each clip is followed, and the error in seconds at every true beat."""
    with tempfile.TemporaryDirectory() as folder:
        truths = {}
        for index, (audio, times) in enumerate(treated):
            soundfile.write(path := Path(folder, f"{index}.wav"), audio, RATE_HZ, "FLOAT")
            truths[path] = times
        analyses = json_lines("analyze", *truths)
    is_followed, errors = [], []
    for times, analysis in zip(truths.values(), analyses, strict=True):
        found = column(analysis, "time")
        errors.append(nearest(times, found)[1])
        scored = found[(found > times[0] - 0.1) & (found < times[-1] + 0.1)]
        is_followed.append(mir_eval.beat.f_measure(times, scored) >= FOLLOWED_F)
    return np.array(is_followed), np.concatenate(errors)


def print_figures(clips: list[Tracked]) -> None:
    followed, rng = [clip for clip in clips if clip.is_followed()], np.random.default_rng(0)
    for name, speeds in (("swinging by 5 %", swinging), ("wandering by 2 %", wandering)):
        is_followed, errors = _outcomes(at_speeds(clip, speeds, rng) for clip in followed)
        print(
            f"{name:22}of {len(followed):3}: followed {is_followed.mean():.0%}, median error "
            f"{1000 * np.median(errors):.0f} ms, within 30 ms {np.mean(errors < _FLAM_SECONDS):.0%}"
        )
    shuffled = [followed[index] for index in rng.permutation(len(followed))]
    is_locked, _ = _outcomes(itertools.starmap(cut, itertools.pairwise(shuffled)))
    print(
        f"{'a cut to another song':22}of {len(is_locked):3}: locked in 6 s {is_locked.mean():.0%}"
    )
