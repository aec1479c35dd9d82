"""Puts build-ups into steady records, and makes club tracks with loud off-beats."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import mir_eval
import numpy as np
import soxr

from ..geometry import SAMPLE_RATE_HZ, Array, Rng
from . import instruments, show_audio
from .cases import Case, Row
from .peers import RATE_HZ
from .scoring import FOLLOWED_F, TOLERANCE_SECONDS, UNSCORED_SECONDS, Tracked, column, nearest
from .show_audio import Record
from .shows import records_among, stray

_RECORD_BEATS = 48
_ROLL_BEATS = 32
_CLUB_BEATS = 64
# The beats on which the snare is hit.
_ROLLS = {
    "dotted eighths": np.arange(0, _ROLL_BEATS, 3 / 4),
    "triplets": np.concatenate([np.arange(0, 16, 2 / 3), np.arange(16, _ROLL_BEATS, 1 / 3)]),
    "speeding up": _ROLL_BEATS * np.log1p(np.arange(107) * np.log(8) / _ROLL_BEATS) / np.log(8),
}
# The tempo, and the parts of each beat on which the bass plays.
_CLUB_STYLES = ((150, (0.5,)), (142, (0.25, 0.5, 0.75)), (130, (0.5,)), (136, (0.5, 0.75)))


def _with_roll(record: Record, roll: Array) -> tuple[Array, float]:
    """Twelve bars of the record, the roll over a pad, and the record again; and the drop's time."""
    rng, roll_seconds = np.random.default_rng(0), _ROLL_BEATS * record.beat_seconds
    hits = [
        (beat * record.beat_seconds, (0.5 + beat / _ROLL_BEATS) * instruments.snare(rng))
        for beat in roll
    ]
    snares = soxr.resample(instruments.laid_out(hits, roll_seconds), SAMPLE_RATE_HZ, RATE_HZ)
    section = show_audio.like(record, snares, 0.6) + show_audio.held_chords(record)[: len(snares)]
    before = np.resize(record.audio, round(_RECORD_BEATS * record.beat_seconds * RATE_HZ))
    return np.concatenate([before, section, record.audio]), len(before) / RATE_HZ + roll_seconds


def _keeps_time(record: Record, drop_seconds: float, analysis: Any) -> list[bool]:
    roll_seconds = drop_seconds - _ROLL_BEATS * record.beat_seconds
    drop = drop_seconds + record.beat_seconds * np.arange(4)
    return [
        stray(analysis, record, roll_seconds, drop_seconds - 0.1) < 0.01,
        nearest(drop, column(analysis, "time"))[1].max() <= TOLERANCE_SECONDS,
    ]


def _keeps_count(record: Record, drop_seconds: float, analysis: Any) -> list[bool]:
    ends = drop_seconds + record.beat_seconds * np.array([-_ROLL_BEATS - 4, 4])
    index, distances = nearest(ends, column(analysis, "time"))
    return [distances.max() <= TOLERANCE_SECONDS and index[1] - index[0] == _ROLL_BEATS + 8]


def _roll_case(roll: Array, flag: str, judge: Callable[..., list[bool]], record: Record) -> Case:
    audio, drop_seconds = _with_roll(record, roll)
    return Case(audio, RATE_HZ, [flag], partial(judge, record, drop_seconds))


def _is_on(beats: Array, analysis: Any) -> list[bool]:
    found = column(analysis, "time")
    scored = (
        times[(times >= UNSCORED_SECONDS) & (times < beats[-1] + 0.1)] for times in (beats, found)
    )
    return [mir_eval.beat.f_measure(*scored) >= FOLLOWED_F]


def _club_case(index: int, flags: list[str], rng: Rng) -> Case:
    bpm, bass_parts = _CLUB_STYLES[index % len(_CLUB_STYLES)]
    beat_seconds, key = 60 / (bpm + rng.uniform(-4, 4)), int(rng.integers(29, 40))
    kick, hat = instruments.kick(rng), instruments.hat(rng.uniform(0.04, 0.1), rng)
    bass_seconds = beat_seconds * (0.45 if len(bass_parts) == 1 else 0.22)
    bass = instruments.note(key, bass_seconds, rng.uniform(0.08, 0.3))
    beats, sounds = 0.2 + beat_seconds * np.arange(_CLUB_BEATS), []
    for seconds in beats:
        sounds += [(seconds, kick), (seconds + beat_seconds / 2, 0.8 * hat)]
        sounds += [(seconds + part * beat_seconds, bass) for part in bass_parts]
    audio = instruments.at_peak(instruments.laid_out(sounds, beats[-1] + beat_seconds), 0.8)
    return Case(audio, SAMPLE_RATE_HZ, flags, partial(_is_on, beats))


def _beside_timecode(record: Record) -> Case:
    """The left channel has linear timecode at 25 frames a second, as a video playback rig sends."""
    bits = np.random.default_rng(0).integers(0, 2, (int(25 * record.seconds) + 1, 80))
    bits[:, 64:] = [0, 0, *[1] * 12, 0, 1]
    halves = np.cumsum(np.stack([np.ones(bits.size), bits.ravel()], 1)) % 2
    timecode = 0.5 * halves[np.arange(len(record.audio)) * 4000 // RATE_HZ] - 0.25
    beats = np.arange(0, record.seconds - 0.1, record.beat_seconds)
    audio = np.stack([timecode, record.audio], 1)
    return Case(audio, RATE_HZ, ["--listen-on=right"], partial(_is_on, beats))


def rows(clips: list[Tracked]) -> Iterator[Row]:
    records = records_among(clips)
    for name, roll in _ROLLS.items():
        live = map(partial(_roll_case, roll, "--keep-running", _keeps_time), records)
        yield Row(f"a roll: {name}", ("tempo within 1 %", "drop on the beat"), live)
        later = map(partial(_roll_case, roll, "--hindsight", _keeps_count), records)
        yield Row("  with hindsight", ("no beat gained or lost",), later)
    for name, flags in (("loud off-beats", []), ("  with hindsight", ["--hindsight"])):
        rng = np.random.default_rng(0)
        yield Row(name, ("on the kick",), [_club_case(index, flags, rng) for index in range(24)])
    yield Row("timecode on the left", ("followed",), map(_beside_timecode, records))
