"""Cuts labelled clips into training examples, and varies their speed, pitch and tone."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ..chance import log_uniform, pick
from ..clip import Clip
from ..geometry import BANDS, FRAME_RATE_HZ, SEMITONE_RATE_HZ, SEMITONES, Array, Rng
from .spectrogram import between_rows

EXAMPLE_FRAMES = 450
BATCH_EXAMPLES = 12
_RECORDING_SHARE = 0.4
_SEMITONE_FRAMES_PER_FRAME = SEMITONE_RATE_HZ / FRAME_RATE_HZ
# How often a recording is given an unsteady tempo; other metres are made in proportion.
_WARP_SHARE = 0.6
_ENDING_SHARE = 0.07


class Batch(NamedTuple):
    bands: Tensor
    semitones: Tensor
    beats: Tensor
    metre: Tensor
    style: Tensor
    # Where the music starts; past the end if it never does.
    first_frame: Tensor
    # Where it gives way to a sound with no pulse.
    last_frame: Tensor


def _semitones_at(clip: Clip, frames: Array) -> Array:
    return between_rows(clip.semitones, (frames + 1) * _SEMITONE_FRAMES_PER_FRAME - 1)


def _spectra_at(clip: Clip, frames: Array) -> Array:
    """The bands and then the semitones in each row, so that one edit in time serves both."""
    return np.hstack([between_rows(clip.bands, frames), _semitones_at(clip, frames)])


def _at_semitone_rate(rows: Array) -> Array:
    ends = np.arange(1, int(len(rows) * _SEMITONE_FRAMES_PER_FRAME) + 1)
    return between_rows(rows, ends / _SEMITONE_FRAMES_PER_FRAME - 1)


def _wandering_speeds(rng: Rng) -> Array:
    """Rubato, or a step in tempo. Most of the recordings are steadier than players on a stage."""
    frames = np.arange(EXAMPLE_FRAMES)
    if rng.random() < 0.25:
        return np.asarray(np.exp(rng.uniform(-0.2, 0.2) * (frames > rng.integers(100, 350))))
    knots = np.linspace(0, EXAMPLE_FRAMES, rng.integers(3, 16))
    return np.exp(np.interp(frames, knots, rng.normal(0, rng.uniform(0.01, 0.06), len(knots))))


def _in_another_metre(clip: Clip, rng: Rng) -> Clip:
    """Drops or repeats beats of bars of four, since few recordings are in any other metre."""
    assert clip.beats is not None
    kept = pick(
        rng, ((0, 1, 2), (0, 1, 3), (0, 1, 2, 3, 3), (0, 1, 2, 2, 3), (0, 1, 2, 3, 4, 5, 6))
    )
    period = 8 if len(kept) == 7 else 4
    whole = np.floor(clip.beats).astype(int)
    frames, beats = [], []
    for bar, first in enumerate(
        range((whole[0] // period + 1) * period, whole[-1] - period, period)
    ):
        for position, beat in enumerate(kept):
            frames.append(np.arange(*np.searchsorted(whole, [first + beat, first + beat + 1])))
            beats.append(clip.beats[frames[-1]] % 1 + bar * len(kept) + position)
    if sum(map(len, frames)) < EXAMPLE_FRAMES * 1.15:
        return clip
    return replace(
        clip,
        bands=clip.bands[np.concatenate(frames)],
        semitones=_at_semitone_rate(_semitones_at(clip, np.concatenate(frames))),
        beats=np.concatenate(beats),
        metre=len(kept),
        first_frame=0,
    )


def _resampled(clip: Clip, wanders: bool, rng: Rng) -> tuple[Array, Array, float]:
    speed = log_uniform(rng, 0.89, 1.12) if rng.random() < 0.8 else 1.0
    speeds = speed * (_wandering_speeds(rng) if wanders else np.ones(EXAMPLE_FRAMES))
    speeds *= min(1, (len(clip.bands) - 4) / speeds.sum())
    start = 0 if rng.random() < 0.15 else rng.integers(int(len(clip.bands) - speeds.sum() - 2))
    times = start + np.cumsum(speeds) - speeds[0]
    spectra = _spectra_at(clip, times)
    if clip.beats is None:
        return spectra, np.arange(EXAMPLE_FRAMES) / 25, 2 * EXAMPLE_FRAMES
    beats = np.interp(times, np.arange(len(clip.beats)), clip.beats)
    return spectra, beats, (clip.first_frame - start) / speed


def _recoloured(spectra: Array, other: Clip | None, rng: Rng) -> Array:
    band, note = np.arange(BANDS), np.arange(SEMITONES)
    knots = rng.normal(0, 0.45, 7)
    tone = np.exp(np.interp(band, np.linspace(0, BANDS - 1, 7), knots))
    if rng.random() < 0.25:
        low = rng.integers(BANDS - 10)
        tone[low : low + rng.integers(20)] *= 0.03
    if rng.random() < 0.08:  # A low sample rate.
        tone[rng.integers(54, BANDS) :] = 0
    tone = np.append(tone, np.exp(np.interp(note, np.linspace(0, SEMITONES - 1, 7), knots)))
    shift = rng.integers(-3, 4)
    columns = np.append((band + shift).clip(0, BANDS - 1), BANDS + (note + shift).clip(0, note[-1]))
    spectra = spectra[:, columns] * tone.astype(np.float32)
    power = spectra * spectra
    if other is not None and rng.random() < 0.3:  # Bleed from other music.
        start = rng.integers(len(other.bands) - EXAMPLE_FRAMES)
        bleed = _spectra_at(other, start + np.arange(EXAMPLE_FRAMES))
        power += (bleed * np.float32(rng.uniform(0, 0.35) * spectra.mean())) ** 2
    if rng.random() < 0.35:
        wash = spectra.mean(0) * np.float32(rng.uniform(0, 0.6))
        power += (wash * (0.5 + rng.random(spectra.shape, np.float32))) ** 2
    return np.asarray(np.sqrt(power))


def _turning_into(spectra: Array, other: Clip, last_frame: int, rng: Rng) -> Array:
    """The music rings out, and applause, a drone or the like takes over."""
    since = np.arange(EXAMPLE_FRAMES, dtype=np.float32)[:, None] - last_frame
    tail = spectra[max(0, last_frame - 10) : last_frame].mean(0) * np.exp(
        -since.clip(0) / log_uniform(rng, 2, 40)
    )
    music = np.where(since < 0, spectra, tail * rng.uniform(0.7, 1.3, spectra.shape))
    sound, _, _ = _resampled(other, False, rng)
    swell = ((since + rng.uniform(-25, 50)) / rng.uniform(1, 50)).clip(0, 1)
    level = spectra.mean() / (sound.mean() + 1e-6) * log_uniform(rng, 0.1, 1.5)
    return np.asarray(np.hypot(music, sound * swell * level), np.float32)


def draw_batch(rendered: list[Clip], recorded: list[Clip], rng: Rng) -> Batch:
    rows = []
    for _ in range(BATCH_EXAMPLES):
        is_recorded = rng.random() < _RECORDING_SHARE
        clip = pick(rng, recorded if is_recorded else rendered)
        if clip.metre == 4 and rng.random() < _WARP_SHARE / 10:
            clip = _in_another_metre(clip, rng)
        wanders = rng.random() < _WARP_SHARE * (1 if is_recorded else 0.25)
        spectra, beats, first_frame = _resampled(clip, wanders, rng)
        is_pure = clip.beats is None or clip.source == "metronome"
        spectra = _recoloured(spectra, None if is_pure else pick(rng, recorded), rng)
        if first_frame > 0 and clip.beats is not None and rng.random() < 0.5:
            spectra[: int(min(first_frame, FRAME_RATE_HZ))] = 0
        last_frame = 2 * EXAMPLE_FRAMES
        if clip.beats is not None and rng.random() < _ENDING_SHARE:
            last_frame = int(rng.integers(100, 280))
            while (other := pick(rng, rendered)).beats is not None:
                pass
            spectra = _turning_into(spectra, other, last_frame, rng)
        bands, semitones = spectra[:, :BANDS], _at_semitone_rate(spectra[:, BANDS:])
        labels = (clip.metre, clip.style, max(0, int(first_frame)), last_frame)
        rows.append((bands, semitones, beats.astype(np.float32), *labels))
    return Batch(*(torch.tensor(np.stack(column)) for column in zip(*rows, strict=True)))
