"""Audio in, causal band magnitudes out. `src/tracker/spectrogram.rs` is its twin."""

import numpy as np
import scipy.fft

from .geometry import BAND_EDGES_HZ, HOP_SAMPLES, SAMPLE_RATE_HZ, WINDOW_SAMPLES, Array


def _filter_bank() -> Array:
    hz = np.fft.rfftfreq(WINDOW_SAMPLES, 1 / SAMPLE_RATE_HZ)[:, None]
    low, centre, high = BAND_EDGES_HZ[:-2], BAND_EDGES_HZ[1:-1], BAND_EDGES_HZ[2:]
    triangles = np.minimum((hz - low) / (centre - low), (high - hz) / (high - centre)).clip(0)
    return np.asarray(triangles / triangles.sum(0), np.float32)


_BANK = _filter_bank()
_HANN = np.sin(np.pi * (np.arange(WINDOW_SAMPLES) + 0.5) / WINDOW_SAMPLES) ** 2
_WINDOW = (_HANN / _HANN.sum()).astype(np.float32)


def band_magnitudes(audio: Array) -> Array:
    """Returns [frames, bands]. Frame `i` ends at sample `(i + 1) * HOP_SAMPLES`."""
    padded = np.pad(audio.astype(np.float32), (WINDOW_SAMPLES - HOP_SAMPLES, 0))
    frames = np.lib.stride_tricks.sliding_window_view(padded, WINDOW_SAMPLES)[::HOP_SAMPLES]
    return np.asarray(np.abs(scipy.fft.rfft(frames * _WINDOW)) @ _BANK)
