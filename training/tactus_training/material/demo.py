"""Renders the short piece that ships in `assets/`, from one MIT-licensed soundfont."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile

from ..geometry import SAMPLE_RATE_HZ
from .render import timed
from .scores.band_patterns import programmed_song
from .sound import effects, soundfonts

BPM = 120
BARS = 12
_SEED = 5


def render_demo(path: Path) -> None:
    """A whole number of bars from a downbeat, with the last notes wrapped round so it loops."""
    rng = np.random.default_rng(_SEED)
    seconds = BARS * 4 * 60 // BPM
    score = replace(programmed_song(rng, "rock"), feel="machine")
    score = timed(score, 0, np.arange(4 * BARS + 8) * 60 / BPM, seconds, rng)
    samples = seconds * SAMPLE_RATE_HZ
    mix = np.zeros(samples + SAMPLE_RATE_HZ, np.float32)
    for track in score.tracks:
        stem = soundfonts.play([track], len(mix), rng, font_shares=(1, 0, 0))
        mix += effects.normalised(stem) * {"drums": 1, "bass": 0.7}.get(track.role, 0.45)
    mix = effects.room(mix, 0.15, 0.12, rng)
    mix[:SAMPLE_RATE_HZ] += mix[samples:]
    soundfile.write(path, 0.8 * mix[:samples] / abs(mix).max(), SAMPLE_RATE_HZ)
