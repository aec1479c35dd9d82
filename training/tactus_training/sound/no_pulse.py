"""Sounds with no beat in them, from which the model learns to say so."""

import numpy as np

from ..geometry import SAMPLE_RATE_HZ, Array, Rng
from ..scores.score import Track, log_uniform, note_array, pick
from ..sources import Sources
from . import drum_samples, effects, soundfonts, voices

KINDS = ("speech",) * 6 + ("noise", "noise", "hum", "hum", "crowd", "drone", "sound_check")


def _hum(samples: int, rng: Rng) -> Array:
    hz = pick(rng, (50, 60, 50, 60, 100, 120, log_uniform(rng, 40, 3000))) + rng.normal(0, 0.05) * (
        rng.random() < 0.5
    )
    angle = 2 * np.pi * hz * np.arange(samples) / SAMPLE_RATE_HZ
    partials = range(1, pick(rng, (1, 2, 3, 5, 9, 20)) + 1)
    slope = rng.uniform(0.3, 2)
    waves = [np.sin(n * angle) * rng.uniform(0.2, 1) / n**slope for n in partials]
    return np.asarray(np.sum(waves, 0))


def crowd(samples: int, sources: Sources, rng: Rng) -> Array:
    """Chatter and applause."""
    talker = voices.speak(samples, sources, rng)
    chatter = np.sum([np.roll(talker, rng.integers(samples)) for _ in range(5)], 0)
    starts = rng.uniform(0, samples / SAMPLE_RATE_HZ, rng.integers(20, 900))
    claps = note_array([(start, start, 39, rng.uniform(30, 127)) for start in starts])
    applause = drum_samples.play(claps, samples, True, sources, rng)
    return effects.normalised(chatter) + effects.normalised(applause) * log_uniform(rng, 0.05, 3)


def no_pulse_sound(samples: int, sources: Sources, rng: Rng) -> Array:
    kind, seconds = pick(rng, KINDS), samples / SAMPLE_RATE_HZ
    if kind == "speech":
        audio = voices.speak(samples, sources, rng)
    elif kind == "hum":
        audio = _hum(samples, rng)
    elif kind == "crowd":
        audio = crowd(samples, sources, rng)
    elif kind == "drone":
        start = rng.uniform(0, 3)
        chord = note_array([(start, seconds, pitch, 90) for pitch in rng.integers(36, 80, 4)])
        program = pick(rng, (0, 16, 19, 30, 48, 52, 89))
        audio = soundfonts.play([Track("backing", program, chord)], samples, rng)
    elif kind == "sound_check":
        starts = rng.uniform(0, seconds, rng.integers(1, 12))
        hits = note_array([(start, start, pick(rng, (36, 38, 45, 49)), 110) for start in starts])
        audio = drum_samples.play(hits, samples, False, sources, rng)
    else:
        swell = np.interp(np.arange(samples), np.linspace(0, samples, 9), rng.normal(0, 1, 9))
        audio = effects.coloured_noise(samples, rng) * np.exp(swell * pick(rng, (0, 0, 0.5)))
    audio = effects.normalised(audio)
    if rng.random() < 0.5:
        audio = effects.room(audio, rng.uniform(0, 0.8), log_uniform(rng, 0.03, 0.3), rng)
    return audio + effects.coloured_noise(samples, rng) * log_uniform(rng, 1e-5, 0.2)
