"""The sizes that training and the Rust tracker share. `export` writes them into the model."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Rng = np.random.Generator

SAMPLE_RATE_HZ = 22050
FRAME_RATE_HZ = 50
HOP_SAMPLES = SAMPLE_RATE_HZ // FRAME_RATE_HZ
WINDOW_SAMPLES = 1024
BANDS = 80
LEVEL_FRAMES = 150
LEVEL_FLOOR = 1e-8
FRAMES_PER_STEP = 5

CHANNELS = 12
# Channel 0 is a bump this long after each beat, and this wide.
BEAT_DELAY_FRAMES = 1.5
BEAT_WIDTH_FRAMES = 1.2
CQT_FRAMES = 250
CQT_CYCLES = 12.0
CQT_GAIN = 10.0
BINS_PER_OCTAVE = 24
LOWEST_BPM = 50.0
TEMPI = 52
PHASE_STEPS = 16
METRES = (2, 3, 4, 5, 7)
# Rates that are stacked for each tempo, in cycles a beat.
HARMONICS = (
    1 / 7,
    1 / 5,
    1 / 4,
    2 / 7,
    1 / 3,
    2 / 5,
    3 / 7,
    1 / 2,
    2 / 3,
    3 / 4,
    1.0,
    2.0,
    3.0,
    4.0,
)
STYLES = (
    "rock",
    "pop",
    "funk",
    "hip-hop",
    "electronic",
    "jazz",
    "blues",
    "latin",
    "reggae",
    "country",
)

# Both networks read a semitone spectrum with a window long enough to resolve a bass note.
SEMITONE_RATE_HZ = 20
SEMITONE_WINDOW_SAMPLES = 4096
LOWEST_NOTE = 24
SEMITONES = 72
# The beat network compares the notes with their means over about this long.
PITCH_MEMORY_SECONDS = (0.1, 0.3, 0.9, 2.0)
# Each beat is cut into this many parts for the semitones, and for the bands' onsets.
HARMONY_SLOTS = 2
ONSET_SLOTS = 6
# Those bands are averaged in groups, from the kick drum up to the cymbals.
BAND_GROUP_EDGES = (0, 3, 7, 14, 24, 36, 50, 66, BANDS)
# A band rises this long after an attack.
ONSET_DELAY_SECONDS = 0.025
# The true tempo over the tracked one. After these comes one more verdict: off the beat.
TEMPO_RATIOS = (1.0, 1 / 2, 2.0, 2 / 3, 3 / 2)

_SHIFTS = [round(float(np.log2(harmonic)) * BINS_PER_OCTAVE) for harmonic in HARMONICS]
HARMONIC_OFFSETS = tuple(shift - _SHIFTS[0] for shift in _SHIFTS)
CQT_HZ = LOWEST_BPM / 60 * 2 ** (np.arange(_SHIFTS[0], TEMPI + _SHIFTS[-1]) / BINS_PER_OCTAVE)
TEMPO_BPM = LOWEST_BPM * 2 ** (np.arange(TEMPI) / BINS_PER_OCTAVE)
BAND_EDGES_HZ = 500 * np.expm1(np.linspace(np.log1p(30 / 500), np.log1p(10000 / 500), BANDS + 2))
SEMITONE_EDGES_HZ = 440 * 2 ** ((LOWEST_NOTE - 69 + np.arange(-1, SEMITONES + 1)) / 12)
