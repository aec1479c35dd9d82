"""Synthesises single hits, each a little different, and lays them out in time."""

import io
import subprocess
from collections.abc import Iterable

import numpy as np
import scipy.signal
import soundfile
import soxr

from ..chance import log_uniform
from ..geometry import SAMPLE_RATE_HZ, Array, Rng


def times(seconds: float) -> Array:
    return np.arange(int(seconds * SAMPLE_RATE_HZ)) / SAMPLE_RATE_HZ


def at_peak(sound: Array, peak: float = 1) -> Array:
    return np.asarray(peak * sound / np.abs(sound).max())


def _noise(decay_seconds: float, band_hz: tuple[float, float], rng: Rng) -> Array:
    age = times(6 * decay_seconds)
    band = scipy.signal.butter(2, band_hz, "bandpass", fs=SAMPLE_RATE_HZ, output="sos")
    return at_peak(
        scipy.signal.sosfilt(band, rng.normal(size=len(age))) * np.exp(-age / decay_seconds)
    )


def stick(hz: float, rng: Rng) -> Array:
    """The wood rings at about `hz`, wherever it is struck."""
    decay_seconds = log_uniform(rng, 0.006, 0.012)
    click, age = _noise(decay_seconds, (600, 9000), rng), times(6 * decay_seconds)
    modes = sum(rng.uniform(0.5, 1) * np.sin(2 * np.pi * hz * mode * age) for mode in (1, 1.7, 2.6))
    return at_peak(click + 0.5 * modes * np.exp(-age / decay_seconds))


def hat(decay_seconds: float, rng: Rng) -> Array:
    return _noise(decay_seconds, (4000, 10000), rng)


def snare(rng: Rng) -> Array:
    rattle, age = _noise(0.05, (400, 8000), rng), times(6 * 0.05)
    return at_peak(rattle + 0.6 * np.sin(2 * np.pi * 190 * age) * np.exp(-age / 0.035))


def kick(rng: Rng) -> Array:
    age, hz, decay_seconds = times(0.4), rng.uniform(45, 60), rng.uniform(0.05, 0.11)
    turns = hz * age + rng.uniform(2, 5) * (1 - np.exp(-age / 0.02))
    click = 0.2 * rng.normal(size=len(age)) * np.exp(-age / 0.002)
    return at_peak(np.tanh(2 * np.sin(2 * np.pi * turns) * np.exp(-age / decay_seconds)) + click)


def note(key: float, seconds: float, decay_seconds: float) -> Array:
    """A filtered sawtooth."""
    age, hz = times(seconds), 440 * 2 ** ((key - 69) / 12)
    wave = sum(np.sin(2 * np.pi * partial * hz * age) / partial for partial in range(1, 9))
    return at_peak(wave * np.exp(-age / decay_seconds) * ((seconds - age) / 0.01).clip(0, 1))


def word(text: str, voice: list[str]) -> tuple[Array, float]:
    """The sound, and the time of its vowel, which a speaker puts on the beat."""
    wav = subprocess.check_output(["espeak-ng", "--stdout", *voice, text])
    sound, rate_hz = soundfile.read(io.BytesIO(wav))
    sound = at_peak(soxr.resample(sound, rate_hz, SAMPLE_RATE_HZ))
    return sound, float(np.argmax(np.abs(sound) > 0.4)) / SAMPLE_RATE_HZ


def laid_out(sounds: Iterable[tuple[float, Array]], seconds: float) -> Array:
    """Mixes sounds that each come with their time in seconds."""
    mix = np.zeros(int(seconds * SAMPLE_RATE_HZ))
    for start_seconds, sound in sounds:
        room = mix[round(start_seconds * SAMPLE_RATE_HZ) :]
        room[: len(sound)] += sound[: len(room)]
    return mix
