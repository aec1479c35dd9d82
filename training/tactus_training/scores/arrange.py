"""Draws one arrangement from all the sources: who plays, and when they rest."""

import numpy as np

from ..clip import UNKNOWN_STYLE
from ..geometry import Rng
from ..sources import Sources
from .band_patterns import drums_in_any_metre, metronome, programmed_song
from .drum_patterns import GENRES, drum_part
from .lieder import lied
from .midi_sets import game_song, groove, groove_near, pop_song
from .mma_grooves import mma_song
from .score import END, PITCH, START, Score, Track, UnusableScore, looped, pick

SHARES = {
    "mma": 0.22,
    "programmed": 0.25,
    "pop": 0.15,
    "lieder": 0.21,
    "game": 0.06,
    "groove": 0.08,
    "metronome": 0.03,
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


def draw_score(source: str, sources: Sources, rng: Rng, held_out: bool, style: int | None) -> Score:
    """Raises `UnusableScore` when the draw should be repeated."""
    score = {
        "mma": lambda: mma_song(rng, held_out, style),
        "programmed": lambda: programmed_song(rng),
        "pop": lambda: pop_song(sources, rng),
        "lieder": lambda: lied(sources, rng),
        "game": lambda: game_song(sources, rng),
        "groove": lambda: groove(sources, rng, held_out, style),
        "drums": lambda: drums_in_any_metre(rng),
        "metronome": lambda: metronome(rng),
    }[source]()
    if not score.tracks or not 52 < score.bpm < 212:
        raise UnusableScore
    if source in ("mma", "programmed") and score.metre == 4:
        if rng.random() < 0.15 and not held_out and style is None:
            band = [track for track in score.tracks if track.role != "drums"]
            score.tracks = [*band, groove_near(sources, rng, score.bpm)]
            score.style = UNKNOWN_STYLE
        if rng.random() < 0.65:
            _add_melody(score, sources, rng)
    if source == "pop" and rng.random() < 0.65:
        _add_rhythm_section(score, sources, rng)
    if source in ("mma", "programmed", "game"):
        drums = [track for track in score.tracks if track.role == "drums"]
        others = [track for track in score.tracks if track.role != "drums"]
        drums_alone = 0.2 if source == "programmed" else 0.04
        chance = rng.random()
        if drums and others:
            score.tracks = (
                drums if chance < drums_alone else others if chance > 0.9 else score.tracks
            )
    if source != "lieder":
        _thin_out(score, rng)
        for track in score.tracks:
            if track.role == "lead":
                track.program = pick(rng, _LEAD_PROGRAMS)
                track.notes[:, END] += 0.1
    return score
