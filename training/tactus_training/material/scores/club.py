"""Club tracks whose bass and open hat lie between the kicks, and are as loud."""

from ...chance import pick
from ...geometry import Rng
from .drum_patterns import CLAP, HAT, KICK, OPEN_HAT, SNARE
from .score import Note, Score, Track, note_array

_BEATS = 128
_ELECTRONIC_KIT = 25
# General MIDI programs.
_BASSES = (38, 39, 81, 87, 33, 80)
_STABS = (81, 62, 90, 17)


def club_track(rng: Rng) -> Score:
    parts, key = pick(rng, ((0.5,), (0.5,), (0.25, 0.5, 0.75), (0.5, 0.75))), rng.integers(28, 42)
    has_clap, has_hats, has_stab = rng.random(3) < (0.3, 0.3, 0.3)
    has_roll, bass_beats = rng.random() < 0.2, 0.42 if len(parts) == 1 else 0.2
    drums: list[Note] = []
    bass: list[Note] = []
    stabs: list[Note] = []
    for beat in range(_BEATS):
        root = int(key + pick(rng, (0, 0, 0, 3, -2)) * (beat % 8 == 7))
        drums += [(beat, beat + 0.2, KICK, 110), (beat + 0.5, beat + 0.9, OPEN_HAT, 127)]
        drums += [(beat, beat + 0.1, CLAP, 90)] * int(has_clap and beat % 2)
        drums += [(beat + p, beat + p + 0.1, HAT, 70) for p in (0.25, 0.75) if has_hats]
        if has_roll and beat % 32 >= 24:
            velocity = 40 + 5 * (beat % 16)
            drums += [(beat + p, beat + p + 0.1, SNARE, velocity) for p in (0, 0.25, 0.5, 0.75)]
        bass += [(beat + p, beat + p + bass_beats, root, 120) for p in parts]
        stabs += [(beat + 0.5, beat + 0.75, root + up, 100) for up in (24, 27, 31) if has_stab]
    tracks = [
        Track("drums", _ELECTRONIC_KIT, note_array(drums)),
        Track("bass", pick(rng, _BASSES), note_array(bass)),
    ]
    tracks += [Track("backing", pick(rng, _STABS), note_array(stabs))] * int(has_stab)
    return Score(tracks, 0, rng.uniform(122, 160), "machine")
