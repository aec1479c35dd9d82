"""Renders seeded shards of labelled clips."""

import contextlib
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..chance import UnusableScore, pick, pick_by_share
from ..clip import Clip, frame_seconds
from ..geometry import FRAME_RATE_HZ, SAMPLE_RATE_HZ, Array, Rng
from ..model.spectrogram import compact_spectrograms
from .scores.arrange import SHARES, draw_score
from .scores.score import START, VELOCITY, Score, Track, note_array
from .sound.mix import mix_down
from .sound.no_pulse import no_pulse_sound
from .sound.stage import through_a_microphone
from .sources import Sources
from .timing import BEATS, beat_periods_seconds

_PERFORMANCES_PER_SHARD = 100
_MIN_SECONDS = 14
_NO_PULSE_CHANCE = 0.12
# How often a performance is also heard through a microphone.
_STAGE_CHANCE = 0.3
_SOFT_ATTACK_SECONDS = 0.025


def timed(score: Score, first_beat: float, beat_seconds: Array, seconds: float, rng: Rng) -> Score:
    """Moves the notes from beats to seconds, with a player's small errors."""
    jitter_seconds = {
        "machine": 0.0,
        "band": pick(rng, (0, 0.003, 0.007, 0.013)),
        "rubato": pick(rng, (0.006, 0.012, 0.02)),
    }[score.feel]
    tracks = []
    for track in score.tracks:
        beats = track.notes[:, START] - first_beat
        notes = track.notes[(beats > -0.05) & (beats < len(beat_seconds) - 1)]
        notes[:, :2] = np.interp(notes[:, :2] - first_beat, range(len(beat_seconds)), beat_seconds)
        looseness = 0.025 if track.role == "lead" else jitter_seconds
        notes[:, :2] += rng.normal(0, looseness, (len(notes), 1))
        # Each player also sits a little ahead of the beat or behind it, and varies in strength.
        notes[:, :2] += rng.normal(0, looseness * (0.2 if track.role == "drums" else 0.7))
        notes[:, VELOCITY] += rng.normal(0, 700 * jitter_seconds, len(notes))
        notes[:, VELOCITY] = notes[:, VELOCITY].clip(15, 127)
        notes = notes[(notes[:, START] >= 0) & (notes[:, START] < seconds)]
        if len(notes):
            tracks.append(replace(track, notes=notes))
    if sum(len(track.notes) for track in tracks) < 14:
        raise UnusableScore
    return replace(score, tracks=tracks)


def _with_count_in(score: Score, first_beat: int, rng: Rng) -> Score:
    band_start = first_beat + score.metre
    pitch = pick(rng, (0, 0, 37, 42))
    clicks = note_array([(beat, beat + 0.1, pitch, 110) for beat in range(first_beat, band_start)])
    band = [replace(t, notes=t.notes[t.notes[:, START] > band_start - 0.1]) for t in score.tracks]
    return replace(score, tracks=[*band, Track("drums", 0, clicks)])


class Performance(NamedTuple):
    score: Score
    audio: Array
    # When each beat falls, from a downbeat on.
    beat_seconds: Array

    def clip(self, source: str) -> Clip:
        bands, semitones = compact_spectrograms(self.audio)
        # Strings, winds and voices are heard to start some time after their note-on.
        delay_seconds = _SOFT_ATTACK_SECONDS if source == "lieder" else 0
        seconds = frame_seconds(len(bands)) - delay_seconds
        beats = np.interp(seconds, self.beat_seconds, np.arange(BEATS)).astype(np.float32)
        first_seconds = min(track.notes[:, START].min() for track in self.score.tracks)
        first_frame = int(first_seconds * FRAME_RATE_HZ)
        return Clip(
            source, bands, semitones, beats, self.score.metre, self.score.style, first_frame
        )

    def on_stage(self, sources: Sources, rng: Rng) -> "Performance":
        return self._replace(audio=through_a_microphone(self.audio, sources, rng))


def perform(score: Score, source: str, sources: Sources, rng: Rng) -> Performance:
    # The bar network learns most from real arrangements, and needs many beats of each.
    longest_seconds = 30 if source in ("lakh", "opening", "odd", "jazz", "blues") else 20
    score = replace(score, bpm=float(np.clip(score.bpm * np.exp(rng.normal(0, 0.04)), 52, 212)))
    bar_beats, beats_per_second = score.metre or 1, score.bpm / 60 * 1.05
    seconds = min(longest_seconds, int(score.length_beats / beats_per_second))
    if seconds < _MIN_SECONDS:
        raise UnusableScore
    spare_beats = 0 if source == "opening" else score.length_beats - seconds * beats_per_second
    first_beat = int(rng.uniform(0, spare_beats)) // bar_beats * bar_beats
    if score.metre and score.feel != "rubato" and rng.random() < 0.06:
        score = _with_count_in(score, first_beat, rng)
    periods = beat_periods_seconds(score, first_beat, rng)
    beat_seconds = np.cumsum(periods) - periods[0] + rng.uniform(0.03, 1)
    score = timed(score, first_beat, beat_seconds, seconds, rng)
    if min(track.notes[:, START].min() for track in score.tracks) > seconds / 3:
        raise UnusableScore
    return Performance(score, mix_down(score, seconds * SAMPLE_RATE_HZ, sources, rng), beat_seconds)


def draw_performance(source: str, sources: Sources, rng: Rng) -> Performance:
    while True:
        with contextlib.suppress(UnusableScore):
            return perform(draw_score(source, sources, rng), source, sources, rng)


def render_shard(seed: int, sources: Sources) -> list[Clip]:
    rng = np.random.default_rng(seed)
    clips: list[Clip] = []
    for _ in range(_PERFORMANCES_PER_SHARD):
        if rng.random() < _NO_PULSE_CHANCE:
            audio = no_pulse_sound(_MIN_SECONDS * SAMPLE_RATE_HZ, sources, rng)
            clips.append(Clip("no pulse", *compact_spectrograms(audio), None))
            continue
        source = pick_by_share(rng, SHARES)
        performance = draw_performance(source, sources, rng)
        clips.append(performance.clip(source))
        if source not in ("lieder", "metronome") and rng.random() < _STAGE_CHANCE:
            clips.append(performance.on_stage(sources, rng).clip(source))
    return clips
