"""Computes causal spectrograms. `src/tracker/front_end/spectrogram.rs` is its twin."""

import numpy as np
import scipy.fft

from ..geometry import (
    BAND_EDGES_HZ,
    FRAME_RATE_HZ,
    SAMPLE_RATE_HZ,
    SEMITONE_EDGES_HZ,
    SEMITONE_RATE_HZ,
    SEMITONE_WINDOW_SAMPLES,
    WINDOW_SAMPLES,
    Array,
)


class Spectrogram:
    def __init__(self, window_samples: int, frame_rate_hz: int, edges_hz: Array) -> None:
        self._frame_rate_hz = frame_rate_hz
        hann = np.sin(np.pi * (np.arange(window_samples) + 0.5) / window_samples) ** 2
        self._window = (hann / hann.sum()).astype(np.float32)
        bin_hz = SAMPLE_RATE_HZ / window_samples
        hz = np.arange(0, edges_hz[-1], bin_hz)[:, None]
        centre = edges_hz[1:-1]
        # No band is narrower than a bin, or it could fall between two.
        below = np.maximum(centre - edges_hz[:-2], bin_hz)
        above = np.maximum(edges_hz[2:] - centre, bin_hz)
        triangles = (1 + np.minimum((hz - centre) / below, (centre - hz) / above)).clip(0)
        self._bank = np.asarray(triangles / triangles.sum(0), np.float32)

    def __call__(self, audio: Array) -> Array:
        """Returns [frames, bands]. Frame `i` ends `i + 1` frames' time into the audio."""
        padded = np.pad(audio.astype(np.float32), (len(self._window), 0))
        count = len(audio) * self._frame_rate_hz // SAMPLE_RATE_HZ
        ends = np.arange(1, count + 1) * SAMPLE_RATE_HZ // self._frame_rate_hz
        frames = np.lib.stride_tricks.sliding_window_view(padded, len(self._window))[ends]
        frames *= self._window
        return np.asarray(np.abs(scipy.fft.rfft(frames)[:, : len(self._bank)]) @ self._bank)


band_magnitudes = Spectrogram(WINDOW_SAMPLES, FRAME_RATE_HZ, BAND_EDGES_HZ)
semitone_magnitudes = Spectrogram(SEMITONE_WINDOW_SAMPLES, SEMITONE_RATE_HZ, SEMITONE_EDGES_HZ)


def compact_spectrograms(audio: Array) -> tuple[Array, Array]:
    """The networks ignore level, so each is scaled to where half floats are exact enough."""
    bands, semitones = (
        np.asarray(magnitudes / (magnitudes.mean() + 1e-12), np.float16)
        for magnitudes in (band_magnitudes(audio), semitone_magnitudes(audio))
    )
    return bands, semitones


def between_rows(rows: Array, positions: Array) -> Array:
    """The rows at fractional positions, by linear interpolation."""
    positions = positions.clip(0, len(rows) - 1.001)
    before = positions.astype(int)
    early, late = (rows[index].astype(np.float32, copy=False) for index in (before, before + 1))
    return np.asarray(early + (late - early) * (positions - before).astype(np.float32)[:, None])
