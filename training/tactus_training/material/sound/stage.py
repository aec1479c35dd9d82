"""What a stage adds: an audience, a hall, and a microphone that is too loud."""

import functools

import numpy as np
import scipy.signal

from ...chance import log_uniform, pick
from ...geometry import SAMPLE_RATE_HZ, Array, Rng
from ..sources import Sources, decode
from . import effects, voices

_RECORDED_CROWDS = (
    ("libreoffice-common", "applause.wav"),
    ("supertuxkart-data", "goal_scored.ogg"),
    ("supertuxkart-data", "gp_end.ogg"),
)
_GRAIN_SAMPLES = SAMPLE_RATE_HZ // 2


@functools.cache
def _recorded_crowds(sources: Sources) -> list[Array]:
    return [
        decode(path)
        for package, name in _RECORDED_CROWDS
        for path in sources.files([package], ".wav", ".ogg")
        if path.name == name
    ]


def _recorded_applause(samples: int, sources: Sources, rng: Rng) -> Array:
    """Grains from anywhere in a short recording, since a loop of it would have a pulse."""
    recording = pick(rng, _recorded_crowds(sources))
    positions = np.arange(0, len(recording) - 1, log_uniform(rng, 0.7, 1.3))
    recording = recording[positions.astype(int)]
    audio = np.zeros(samples + 2 * _GRAIN_SAMPLES, np.float32)
    window, start = np.hanning(_GRAIN_SAMPLES).astype(np.float32), 0
    while start < samples + _GRAIN_SAMPLES:
        source = rng.integers(len(recording) - _GRAIN_SAMPLES)
        audio[start : start + _GRAIN_SAMPLES] += recording[source:][:_GRAIN_SAMPLES] * window
        start += int(_GRAIN_SAMPLES * rng.uniform(0.1, 0.6))
    return audio[_GRAIN_SAMPLES:-_GRAIN_SAMPLES]


def _synthetic_applause(samples: int, rng: Rng) -> Array:
    """Claps at random times, or people who each clap at a rate of their own."""
    seconds = samples / SAMPLE_RATE_HZ
    groups, is_random = int(rng.integers(1, 7)), rng.random() < 0.6
    claps_per_second = log_uniform(rng, 15, 400) / groups
    level_spread, audio = rng.uniform(0.1, 0.9), np.zeros(samples, np.float32)
    for _ in range(groups):
        if is_random:
            starts = rng.uniform(0, seconds, int(claps_per_second * seconds))
        else:
            periods = rng.uniform(0.17, 0.4, (3 + int(claps_per_second / 4), 1))
            gaps = periods * rng.normal(1, 0.08, (len(periods), int(seconds / 0.15)))
            starts = (np.cumsum(gaps, 1) - rng.random(periods.shape)).ravel()
            starts = starts[(starts >= 0) & (starts < seconds)]
        impulses = np.zeros(samples, np.float32)
        levels = np.exp(rng.normal(0, level_spread, len(starts))) * rng.choice((-1, 1), len(starts))
        impulses[(starts * SAMPLE_RATE_HZ).astype(int)] = levels
        age_seconds = np.arange(1500) / SAMPLE_RATE_HZ
        burst = rng.normal(size=1500) * np.exp(-age_seconds / log_uniform(rng, 0.002, 0.015))
        hands = scipy.signal.iirpeak(log_uniform(rng, 700, 3000), 1.5, SAMPLE_RATE_HZ)
        clap = scipy.signal.lfilter(*hands, burst) + burst * pick(rng, (0, 0.2, 2))
        audio += scipy.signal.oaconvolve(impulses, clap.astype(np.float32))[:samples]
    return audio


def applause(samples: int, sources: Sources, rng: Rng) -> Array:
    is_recorded = rng.random() < 0.3
    if is_recorded:
        return effects.normalised(_recorded_applause(samples, sources, rng))
    return effects.normalised(_synthetic_applause(samples, rng))


def cheering(samples: int, rng: Rng) -> Array:
    """Long shouts and whistles over a roar."""
    seconds = samples / SAMPLE_RATE_HZ
    starts = rng.uniform(0, seconds, (rng.integers(2, 5), int(seconds)))
    audio = effects.coloured_noise(samples, rng) * rng.uniform(0.2, 1.5)
    for times in starts:
        ends = times + rng.uniform(0.3, 2.5, len(times))
        shouts = np.stack([times, ends, rng.uniform(60, 84, len(times)), ends], 1)
        audio += effects.normalised(voices.sing(shouts, samples, rng)) * 0.5
    return effects.normalised(audio)


def crowd(samples: int, sources: Sources, rng: Rng) -> Array:
    """Chatter, and now and then applause."""
    talker = voices.speak(samples, sources, rng)
    voices_heard = range(rng.integers(3, 12))
    talk = sum(np.roll(talker, rng.integers(samples)) for _ in voices_heard)
    chatter = effects.normalised(np.asarray(talk))
    if rng.random() < 0.4:
        chatter += applause(samples, sources, rng) * log_uniform(rng, 0.1, 2)
    return effects.normalised(chatter)


def through_a_microphone(mix: Array, sources: Sources, rng: Rng) -> Array:
    if rng.random() < 0.75:
        mix = effects.room(mix, log_uniform(rng, 0.7, 3), log_uniform(rng, 0.12, 0.42), rng)
    mix = effects.normalised(mix)
    if rng.random() < 0.5:
        mix += crowd(len(mix), sources, rng) * log_uniform(rng, 0.08, 0.6)
    if rng.random() < 0.45:
        low_pass = scipy.signal.butter(2, rng.uniform(90, 220), fs=SAMPLE_RATE_HZ)
        mix += scipy.signal.lfilter(*low_pass, mix).astype(np.float32) * rng.uniform(1, 4.5)
    if rng.random() < 0.5:
        ceiling = abs(mix).max() * 10 ** (-rng.uniform(10, 35) / 20)
        mix = mix.clip(-ceiling, ceiling)
    return mix
