"""Draws one arrangement from all the sources: who plays, and when they rest."""

import numpy as np

from ...chance import UnusableScore, pick, pick_by_share
from ...clip import UNKNOWN_STYLE
from ...geometry import Rng
from ..sources import Sources
from .band_patterns import (
    drums_in_any_metre,
    metronome,
    programmed_song,
    song_in_an_odd_metre,
    song_in_seven_eight,
)
from .drum_patterns import GENRES, drum_part
from .lakh import lakh_song
from .lieder import lied
from .midi_sets import groove, groove_near, pop_song
from .mma_grooves import mma_song
from .players import blues_band, jazz_combo, salsa_band, voice_and_guitar
from .score import END, PITCH, START, Score, Track, looped

SHARES = {
    "lakh": 0.4,
    "opening": 0.08,
    "jazz": 0.08,
    "blues": 0.05,
    "guitar": 0.04,
    "salsa": 0.025,
    "seven-eight": 0.015,
    "lieder": 0.06,
    "drums": 0.07,
    "programmed": 0.06,
    "groove": 0.05,
    "mma": 0.035,
    "odd": 0.03,
    "metronome": 0.025,
    "pop": 0.015,
}
_LEAD_PROGRAMS = (52, 53, 53, 53, 53, 53, 53, 53, 65, 66, 56, 29, 30, 40, 73, 80, 26)


def _add_melody(score: Score, sources: Sources, rng: Rng) -> None:
    notes = pop_song(sources, rng).tracks[0].notes
    notes[:, :2] -= notes[0, START] // 4 * 4
    period_beats = (notes[:, START].max() // 4 + 1) * 4
    score.tracks.append(Track("lead", 0, looped(notes, period_beats, score.length_beats)))


def _add_rhythm_section(score: Score, sources: Sources, rng: Rng) -> None:
    low = score.tracks[-1].notes[score.tracks[-1].notes[:, PITCH] < 50] - np.array([0, 0, 12, 0])
    score.tracks.append(Track("bass", int(rng.integers(32, 40)), low[low[:, PITCH] > 26]))
    if rng.random() < 0.4:
        score.tracks.append(groove_near(sources, rng, score.bpm))
    else:
        genre = pick(
            rng, ("hip-hop", "pop", "rock") if score.bpm < 112 else ("pop", "club", "rock")
        )
        drums = drum_part(rng, GENRES[genre], int(score.length_beats // 4))
        score.tracks.append(Track("drums", 25 * GENRES[genre].is_electronic, drums))


def _thin_out(score: Score, rng: Rng) -> None:
    """Parts drop out for a few bars, and now and then all of them do."""
    bar_beats = score.metre or 4
    everyone = rng.random() < 0.1
    for first_bar in range(int(rng.integers(2, 8)), 100, 8):
        start, end = first_bar * bar_beats, (first_bar + pick(rng, (1, 2, 2, 4))) * bar_beats
        if everyone:
            end = min(end, start + int(4 * score.bpm / 60 // bar_beats) * bar_beats)
        for track in score.tracks:
            if everyone or (len(score.tracks) > 2 and rng.random() < 0.2):
                starts = track.notes[:, START]
                track.notes = track.notes[(starts < start - 0.1) | (starts >= end - 0.1)]


def _choose_players(score: Score, rng: Rng) -> None:
    line_ups = {
        ("drums", "bass", "lead", "backing"): 0.78,
        ("bass", "lead", "backing"): 0.08,
        ("lead", "backing"): 0.04,
        ("drums", "bass"): 0.06,
        ("drums",): 0.04,
    }
    roles = pick_by_share(rng, line_ups)
    score.tracks = [track for track in score.tracks if track.role in roles] or score.tracks


def draw_score(source: str, sources: Sources, rng: Rng) -> Score:
    """Raises `UnusableScore` when the draw should be repeated."""
    score = {
        "lakh": lambda: lakh_song(sources, rng),
        "opening": lambda: lakh_song(sources, rng, is_opening=True),
        "jazz": lambda: jazz_combo(rng),
        "blues": lambda: blues_band(rng),
        "guitar": lambda: voice_and_guitar(rng),
        "salsa": lambda: salsa_band(rng),
        "seven-eight": lambda: song_in_seven_eight(rng),
        "mma": lambda: mma_song(rng),
        "programmed": lambda: programmed_song(rng),
        "pop": lambda: pop_song(sources, rng),
        "lieder": lambda: lied(sources, rng),
        "odd": lambda: song_in_an_odd_metre(rng),
        "groove": lambda: groove(sources, rng),
        "drums": lambda: drums_in_any_metre(rng),
        "metronome": lambda: metronome(rng),
    }[source]()
    if not score.tracks or not 50 < score.bpm < 212:
        raise UnusableScore
    if source in ("mma", "programmed") and score.metre == 4:
        if rng.random() < 0.15:
            band = [track for track in score.tracks if track.role != "drums"]
            score.tracks = [*band, groove_near(sources, rng, score.bpm)]
            score.style = UNKNOWN_STYLE
        if rng.random() < 0.65:
            _add_melody(score, sources, rng)
    if source == "pop" and rng.random() < 0.65:
        _add_rhythm_section(score, sources, rng)
    if source in ("lakh", "mma", "programmed", "odd", "seven-eight"):
        _choose_players(score, rng)
    # Real arrangements have rests of their own.
    if source not in ("lieder", "opening", "guitar") and (source != "lakh" or rng.random() < 0.2):
        _thin_out(score, rng)
    if source != "lieder":
        for track in score.tracks:
            if track.role == "lead":
                track.program = pick(rng, _LEAD_PROGRAMS)
                track.notes[:, END] += 0.1
    return score
