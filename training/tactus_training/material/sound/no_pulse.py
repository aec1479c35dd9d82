"""Sounds with no beat in them, from which the model learns to say so."""

import numpy as np

from ...chance import log_uniform, pick, pick_by_share
from ...geometry import SAMPLE_RATE_HZ, Array, Rng
from ..scores.score import Track, note_array
from ..sources import Sources
from . import drum_samples, effects, soundfonts, stage, voices

_SHARES = {
    "speech": 5.0,
    "applause": 5.0,
    "drone": 2.5,
    "riser": 2.5,
    "noise": 1.5,
    "hum": 1.5,
    "crowd": 1.0,
    "cheering": 1.0,
    "sound_check": 1.0,
}


def _hum(samples: int, rng: Rng) -> Array:
    hz = pick(rng, (50, 60, 50, 60, 100, 120, log_uniform(rng, 40, 3000))) + rng.normal(0, 0.05) * (
        rng.random() < 0.5
    )
    angle = 2 * np.pi * hz * np.arange(samples) / SAMPLE_RATE_HZ
    partials = range(1, pick(rng, (1, 2, 3, 5, 9, 20)) + 1)
    slope = rng.uniform(0.3, 2)
    waves = [np.sin(n * angle) * rng.uniform(0.2, 1) / n**slope for n in partials]
    return np.asarray(np.sum(waves, 0))


def _drone(samples: int, rng: Rng) -> Array:
    """One chord, or chords that change slowly and at no steady rate."""
    lengths = rng.uniform(1.5, 6, 20) * pick(rng, (1, 1, 10))
    starts = rng.uniform(0, 1) + np.cumsum(lengths) - lengths
    notes = [
        (start, start + length, pitch, 90)
        for start, length in zip(starts, lengths, strict=True)
        for pitch in rng.integers(36, 80, 4)
    ]
    program = pick(rng, (0, 16, 19, 30, 48, 50, 52, 81, 89, 90, 95))
    return soundfonts.play([Track("backing", program, note_array(notes))], samples, rng)


def _riser(samples: int, rng: Rng) -> Array:
    """Noise that swells and brightens, and may pulse faster and faster."""
    progress = np.linspace(0, 1, samples, dtype=np.float32)
    dark, bright = effects.coloured_noise(samples, rng), rng.standard_normal(samples, np.float32)
    audio = (dark * (1 - progress) + bright * progress) * (rng.uniform(0.1, 1) + progress)
    first_hz = log_uniform(rng, 0.7, 4)
    hz = first_hz * rng.uniform(2.2, 8) ** progress
    cycles = np.cumsum(hz, dtype=float) / SAMPLE_RATE_HZ
    pulses = pick(rng, (0.5 + 0.5 * np.cos(2 * np.pi * cycles), 1 - cycles % 1))
    depth = pick(rng, (0, 0.6, 1, 1))
    audio = effects.normalised(audio * (1 - depth + depth * pulses ** rng.uniform(1, 2)))
    return audio + effects.normalised(_drone(samples, rng)) * pick(rng, (0, 0.5, 1.5))


def no_pulse_sound(samples: int, sources: Sources, rng: Rng) -> Array:
    kind, seconds = pick_by_share(rng, _SHARES), samples / SAMPLE_RATE_HZ
    if kind == "speech":
        audio = voices.speak(samples, sources, rng)
    elif kind == "hum":
        audio = _hum(samples, rng)
    elif kind == "crowd":
        audio = stage.crowd(samples, sources, rng)
    elif kind == "applause":
        audio = stage.applause(samples, sources, rng)
    elif kind == "cheering":
        audio = stage.cheering(samples, rng) + stage.applause(samples, sources, rng) * rng.random()
    elif kind == "drone":
        audio = _drone(samples, rng)
    elif kind == "riser":
        audio = _riser(samples, rng)
    elif kind == "sound_check":
        starts = rng.uniform(0, seconds, rng.integers(1, 12))
        hits = note_array([(start, start, pick(rng, (36, 38, 45, 49)), 110) for start in starts])
        audio = drum_samples.play(hits, samples, False, sources, rng)
    else:
        swell = np.interp(np.arange(samples), np.linspace(0, samples, 9), rng.normal(0, 1, 9))
        audio = effects.coloured_noise(samples, rng) * np.exp(swell * pick(rng, (0, 0, 0.5)))
    audio = effects.normalised(audio)
    if rng.random() < 0.5:
        audio = effects.room(audio, rng.uniform(0, 1.5), log_uniform(rng, 0.03, 0.3), rng)
    return audio + effects.coloured_noise(samples, rng) * log_uniform(rng, 1e-5, 0.2)
