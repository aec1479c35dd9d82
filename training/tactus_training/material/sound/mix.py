"""Plays a timed score as stems, each with its own effects, and masters the sum."""

import numpy as np

from ...chance import log_uniform, pick
from ...geometry import Array, Rng
from ..scores.score import PITCH, Score, Track
from ..sources import Sources
from . import drum_samples, effects, soundfonts, voices

_SINGER_PROGRAMS = (52, 53)
_STEM_GAIN = {"drums": 1.0, "bass": 0.8, "lead": 1.0, "backing": 0.7}


def _dry_stem(tracks: list[Track], samples: int, sources: Sources, rng: Rng) -> Array:
    first = tracks[0]
    if first.role == "drums" and (rng.random() < 0.7 or first.notes[:, PITCH].min() < 2):
        notes = np.concatenate([track.notes for track in tracks])
        return drum_samples.play(notes, samples, first.program == 25, sources, rng)
    if first.role == "lead" and first.program in _SINGER_PROGRAMS and rng.random() < 0.85:
        return voices.sing(first.notes, samples, rng)
    audio = soundfonts.play(tracks, samples, rng)
    is_guitar = all(26 <= track.program <= 30 for track in tracks)
    return effects.overdrive(audio, rng) if is_guitar and rng.random() < 0.5 else audio


def _stems(tracks: list[Track]) -> list[list[Track]]:
    stems = [[t for t in tracks if t.role == role] for role in ("drums", "bass", "lead")]
    backing = [track for track in tracks if track.role == "backing"]
    return [stem for stem in (*stems, backing[::2], backing[1::2]) if stem]


def _concert(tracks: list[Track], samples: int, sources: Sources, rng: Rng) -> Array:
    mix = np.zeros(samples, np.float32)
    for stem in _stems(tracks):
        dry = _dry_stem(stem, samples, sources, rng)
        mix += effects.normalised(dry) * log_uniform(rng, 0.6, 1.4)
    return effects.room(mix, log_uniform(rng, 0.25, 1.8), log_uniform(rng, 0.12, 0.45), rng)


def _record(score: Score, samples: int, sources: Sources, rng: Rng) -> Array:
    mix = np.zeros(samples, np.float32)
    drums = None
    for stem in _stems(score.tracks):
        role = stem[0].role
        audio = _dry_stem(stem, samples, sources, rng)
        if rng.random() < 0.35:
            audio = effects.compress(audio, rng)
        if role in ("lead", "backing") and rng.random() < 0.25:
            delay_beats = pick(rng, (0.5, 0.75, 1, rng.uniform(0.2, 0.8)))
            audio = effects.echo(audio, delay_beats * 60 / score.bpm, rng.uniform(0.15, 0.5))
        if drums is not None and score.feel == "machine" and rng.random() < 0.15:
            audio = effects.compress(audio, rng, key=drums)
        wet = log_uniform(rng, 0.03, 0.3 if role == "bass" else 0.8)
        if rng.random() < 0.85:
            audio = effects.room(audio, wet, log_uniform(rng, 0.04, 0.35), rng)
        drums = audio if role == "drums" else drums
        mix += effects.normalised(audio) * _STEM_GAIN[role] * np.exp(rng.normal(0, 0.45))
    if len(score.tracks) > 2 and rng.random() < 0.2:
        talk = effects.normalised(voices.speak(samples, sources, rng))
        mix += talk * mix.std() * rng.uniform(0.2, 0.8)
    if rng.random() < 0.55:
        mix = effects.compress(mix, rng)
    if rng.random() < 0.5:
        mix = np.tanh(effects.normalised(mix) * rng.uniform(0.2, 0.9))
    return mix


def mix_down(score: Score, samples: int, sources: Sources, rng: Rng) -> Array:
    """The score's notes are in seconds here."""
    if score.feel == "rubato":
        mix = effects.normalised(_concert(score.tracks, samples, sources, rng))
    else:
        mix = effects.normalised(_record(score, samples, sources, rng))
    if rng.random() < 0.03:
        mix = effects.normalised(effects.through_codec(mix, rng))
    if rng.random() < 0.6:
        mix += effects.coloured_noise(samples, rng) * log_uniform(rng, 1e-4, 0.06)
    return mix
