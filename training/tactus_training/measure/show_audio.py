"""Puts a breakdown or a half-time section into a steady record."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import soxr

from ..geometry import Array
from .peers import RATE_HZ, read_mono
from .scoring import Tracked

SECTION_BEATS = 64
_MAX_WANDER_SECONDS = 0.04
_CHORDS = ((45, 57, 60, 64), (41, 57, 60, 65), (48, 55, 60, 64), (43, 55, 59, 62))
_SWELL_SECONDS = 0.6


@dataclass(frozen=True)
class Record:
    """Whole bars of four at one tempo, from a downbeat."""

    audio: Array
    beat_seconds: float

    @property
    def seconds(self) -> float:
        return len(self.audio) / RATE_HZ

    def at_bpm(self, bpm: float) -> Self:
        speed = bpm * self.beat_seconds / 60
        return type(self)(soxr.resample(self.audio, RATE_HZ * speed, RATE_HZ), 60 / bpm)


def steady_beat(clip: Tracked) -> tuple[float, float] | None:
    """The length of a beat and the time of the first, if the true beats lie on a line."""
    counts = np.arange(len(clip.true_times))
    beat_seconds, first_seconds = np.polyfit(counts, clip.true_times, 1)
    wander = np.abs(clip.true_times - first_seconds - beat_seconds * counts).max()
    return (beat_seconds, first_seconds) if wander < _MAX_WANDER_SECONDS else None


def steady_record(clip: Tracked) -> Record | None:
    line, downbeats = steady_beat(clip), np.flatnonzero(clip.true_positions == 1)
    if line is None or len(downbeats) < 8 or (np.diff(downbeats) != 4).any():
        return None
    start, end = ((line[1] + line[0] * downbeats[[0, -1]]) * RATE_HZ).clip(0).astype(int)
    return Record(read_mono(clip.path)[start:end], line[0])


def _section_times(record: Record) -> Array:
    return np.arange(round(SECTION_BEATS * record.beat_seconds * RATE_HZ)) / RATE_HZ


def like(record: Record, audio: Array, gain: float) -> Array:
    return np.asarray(gain * audio * record.audio.std() / audio.std())


def held_chords(record: Record) -> Array:
    """Detuned pads that swell in, two bars each."""
    pads = []
    for index, times in enumerate(np.array_split(_section_times(record), SECTION_BEATS // 8)):
        tones_hz = 440 * 2 ** ((np.array(_CHORDS[index % 4]) - 69) / 12)
        partials = (
            np.sin(2 * np.pi * harmonic * detune * hz * times) / harmonic
            for hz in tones_hz
            for harmonic in (1, 2, 3)
            for detune in (1, 1.004)
        )
        swell = np.minimum(times - times[0], times[-1] - times) / _SWELL_SECONDS
        pads.append(sum(partials) * swell.clip(0.2, 1))
    return like(record, np.concatenate(pads), 0.5)


def with_riser(record: Record) -> Array:
    """The chords, under noise that grows and pulses from 1 to 8 Hz."""
    times = _section_times(record)
    share = times / times[-1]
    cycles = np.cumsum(8**share) / RATE_HZ
    noise = np.random.default_rng(0).normal(size=len(times))
    riser = noise * (0.3 + share) * (0.5 + 0.5 * np.cos(2 * np.pi * cycles)) ** 2
    return held_chords(record) + like(record, riser, 0.5)


def half_time(record: Record) -> Array:
    """Each eighth note of the record, a beat apart."""
    section = np.zeros(len(_section_times(record)), np.float32)
    looped, eighth = np.tile(record.audio, 2), record.beat_seconds * RATE_HZ / 2
    # Cut a little early, so that an attack stays whole.
    early = RATE_HZ // 50
    fade = np.hanning(2 * round(eighth))[round(eighth) :] ** 0.25
    for count in range(1, SECTION_BEATS):
        source, target = round(count * eighth) - early, round(2 * count * eighth) - early
        section[target : target + len(fade)] = looped[source : source + len(fade)] * fade
    section[: len(fade)] += looped[: len(fade)] * fade
    return section
