"""What a mixing desk, a room and a codec do to dry instruments."""

import io

import numpy as np
import scipy.fft
import scipy.ndimage
import scipy.signal
import soundfile

from ...chance import log_uniform
from ...geometry import SAMPLE_RATE_HZ, Array, Rng

_CONTROL_SAMPLES = 50


def normalised(audio: Array) -> Array:
    return np.asarray(audio / (audio.std() + 1e-9), np.float32)


def _equaliser_gains(bins: int, spread_db: float, rng: Rng) -> Array:
    octaves = np.log2(np.linspace(0, SAMPLE_RATE_HZ / 2, bins).clip(30) / 30)
    return np.asarray(10 ** (np.interp(octaves, np.arange(10), rng.normal(0, spread_db, 10)) / 20))


def room(audio: Array, wet: float, decay_seconds: float, rng: Rng) -> Array:
    """Equaliser and reverb in one convolution. `wet` is the reverb's level against the dry."""
    seconds = np.arange(int(min(2, 5 * decay_seconds) * SAMPLE_RATE_HZ)) / SAMPLE_RATE_HZ
    noise = rng.normal(size=len(seconds))
    dark = scipy.signal.lfilter([0.6], [1, -0.85], noise)
    tail = dark * np.exp(-seconds / decay_seconds) + noise * np.exp(-2.5 * seconds / decay_seconds)
    tail *= seconds > rng.uniform(0.004, 0.04)
    impulse = tail * wet / np.linalg.norm(tail)
    impulse[0] = 1
    # The equaliser has zero phase, so it needs room to ring before the impulse.
    lead = 256
    impulse = np.pad(impulse, (lead, lead))
    spectrum = scipy.fft.rfft(impulse)
    impulse = scipy.fft.irfft(spectrum * _equaliser_gains(len(spectrum), 3.5, rng))
    convolved = scipy.signal.oaconvolve(audio, impulse.astype(np.float32))
    return np.asarray(convolved[lead : lead + len(audio)])


def echo(audio: Array, delay_seconds: float, feedback: float) -> Array:
    delay = int(delay_seconds * SAMPLE_RATE_HZ)
    mixed = audio.copy()
    for repeat in (1, 2, 3):
        mixed[repeat * delay :] += audio[: -repeat * delay] * feedback**repeat
    return mixed


def overdrive(audio: Array, rng: Rng) -> Array:
    """An amplifier and its speaker."""
    speaker = scipy.signal.butter(2, (90, rng.uniform(3000, 6000)), "band", fs=SAMPLE_RATE_HZ)
    driven = np.tanh(normalised(audio) * log_uniform(rng, 2, 20))
    return np.asarray(scipy.signal.lfilter(*speaker, driven), np.float32)


def compress(audio: Array, rng: Rng, key: Array | None = None) -> Array:
    """With a `key`, this is sidechain pumping."""
    level = abs(normalised(audio if key is None else key))
    peaks = level[: len(level) // _CONTROL_SAMPLES * _CONTROL_SAMPLES]
    peaks = peaks.reshape(-1, _CONTROL_SAMPLES).max(1)
    release = np.exp(-_CONTROL_SAMPLES / SAMPLE_RATE_HZ / log_uniform(rng, 0.03, 0.3))
    envelope = scipy.signal.lfilter([1 - release], [1, -release], peaks)
    envelope = np.maximum(envelope, scipy.ndimage.uniform_filter1d(peaks, 3) * rng.uniform(0, 1))
    gain = (envelope / log_uniform(rng, 0.4, 1.5)).clip(1) ** -rng.uniform(0.4, 0.9)
    smooth = np.interp(np.arange(len(audio)) / _CONTROL_SAMPLES, np.arange(len(gain)), gain)
    return np.asarray(audio * smooth, np.float32)


def through_codec(audio: Array, rng: Rng) -> Array:
    file = io.BytesIO()
    level = rng.uniform(0.6, 1)
    scaled = audio / abs(audio).max() * 0.8
    soundfile.write(file, scaled, SAMPLE_RATE_HZ, format="OGG", compression_level=level)
    file.seek(0)
    return np.asarray(soundfile.read(file, dtype="float32")[0])


def coloured_noise(samples: int, rng: Rng) -> Array:
    spectrum = scipy.fft.rfft(rng.standard_normal(samples, np.float32))
    tilt = np.linspace(0.002, 1, len(spectrum)) ** -rng.uniform(0, 1)
    shape = tilt * _equaliser_gains(len(spectrum), rng.uniform(0, 5), rng)
    return normalised(scipy.fft.irfft(spectrum * shape.astype(np.float32), samples))
