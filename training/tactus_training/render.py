"""Renders seeded shards of labelled clips."""

import warnings
from dataclasses import replace
from enum import Enum
from pathlib import Path

import numpy as np

from .clip import Clip, compact, frame_seconds, save_clips
from .geometry import FRAME_RATE_HZ, SAMPLE_RATE_HZ, STYLES, Array, Rng
from .scores.arrange import SHARES, draw_score
from .scores.score import START, VELOCITY, Score, Track, UnusableScore, note_array, pick
from .sound.mix import mix_down
from .sound.no_pulse import no_pulse_sound
from .sources import Sources
from .spectrogram import band_magnitudes
from .timing import BEATS, beat_periods_seconds

CLIP_SECONDS = 18
CLIPS_PER_SHARD = 100
_NO_PULSE_CHANCE = 0.12


class Kind(Enum):
    RENDERED = 0
    # Only the drummers and grooves that training never hears.
    HELD_OUT = 1
    # Named styles in equal shares, since the sources are mostly rock and pop.
    STYLES = 2
    # What the model finds hardest: rubato, and bar lines with no chords to mark them.
    HARD = 3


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


def perform(score: Score, source: str, sources: Sources, rng: Rng) -> Clip:
    score = replace(score, bpm=float(np.clip(score.bpm * np.exp(rng.normal(0, 0.04)), 52, 212)))
    bar_beats = score.metre or 1
    spare_beats = score.length_beats - CLIP_SECONDS * score.bpm / 60 * 1.1
    if spare_beats < 0:
        raise UnusableScore
    first_beat = int(rng.uniform(0, spare_beats)) // bar_beats * bar_beats
    if score.metre and score.feel != "rubato" and rng.random() < 0.08:
        score = _with_count_in(score, first_beat, rng)
    periods = beat_periods_seconds(score, first_beat, rng)
    beat_seconds = np.cumsum(periods) - periods[0] + rng.uniform(0.03, 1)
    score = timed(score, first_beat, beat_seconds, CLIP_SECONDS, rng)
    bands = band_magnitudes(mix_down(score, CLIP_SECONDS * SAMPLE_RATE_HZ, sources, rng))
    beats = np.interp(frame_seconds(len(bands)), beat_seconds, np.arange(BEATS)).astype(np.float32)
    first_frame = int(min(track.notes[:, START].min() for track in score.tracks) * FRAME_RATE_HZ)
    return Clip(source, compact(bands), beats, score.metre, score.style, first_frame)


def render_shard(path: Path, seed: int, sources: Sources, kind: Kind) -> None:
    warnings.filterwarnings("ignore", module="pretty_midi")
    rng = np.random.default_rng([seed, kind.value])
    held_out = kind is Kind.HELD_OUT
    clips: list[Clip] = []
    while len(clips) < CLIPS_PER_SHARD:
        if kind is Kind.RENDERED and rng.random() < _NO_PULSE_CHANCE:
            audio = no_pulse_sound(CLIP_SECONDS * SAMPLE_RATE_HZ, sources, rng)
            clips.append(Clip("no pulse", compact(band_magnitudes(audio)), None))
            continue
        source = str(rng.choice(list(SHARES), p=list(SHARES.values())))
        if kind is Kind.HARD:
            source = pick(rng, ("lieder", "drums", "drums"))
        elif kind is not Kind.RENDERED:
            source = pick(rng, ("mma", "groove"))
        style = int(rng.integers(len(STYLES))) if kind is Kind.STYLES else None
        try:
            score = draw_score(source, sources, rng, held_out, style)
            # These take longer to read than to play, so each is played twice.
            for _ in range(2 if source in ("mma", "lieder", "game", "pop") and not held_out else 1):
                clips.append(perform(score, source, sources, rng))
        except UnusableScore:
            continue
    save_clips(path, clips)
