"""Writes the parts that jazz, blues, folk and Latin players improvise, which MIDI files lack."""

from collections.abc import Iterable

import numpy as np

from ...chance import log_uniform, pick
from ...geometry import Rng
from .band_patterns import swung
from .drum_patterns import CRASH, HAT, KICK, RIDE, SNARE, STICK
from .harmony import Chord, progression
from .score import Note, Role, Score, Track, note_array
from .styles import style_of

_BARS = 32
_PEDAL_HAT, _SHAKER, _COWBELL, _CLAVES, _MUTED_CONGA, _OPEN_CONGA = 44, 70, 56, 75, 62, 63
_PIANO, _JAZZ_GUITAR, _UPRIGHT_BASS = 0, 26, 32
_TWELVE_BAR_DEGREES = (0, 0, 0, 0, 5, 5, 0, 0, 7, 5, 0, 7)
Changes = list[list[Chord]]


class _Chart:
    """The chords that all the players read."""

    def __init__(self, changes: Changes, metre: int) -> None:
        self.changes, self.metre = changes, metre
        self.beats = _BARS * metre

    def at(self, beat: float) -> Chord:
        bar, within = divmod(beat, self.metre)
        chords = self.changes[int(bar) % len(self.changes)]
        return chords[-1] if within >= self.metre / 2 else chords[0]

    def bass_note(self, beat: float, interval: int = 0) -> int:
        return 28 + (self.at(beat).root + interval - 4) % 12

    def voicing(self, beat: float, lowest: int) -> list[int]:
        return sorted(lowest + (pitch - lowest) % 12 for pitch in self.at(beat).pitch_classes)

    def every(self, period_beats: float, places: Iterable[float]) -> list[float]:
        return [bar + place for place in places for bar in np.arange(0, self.beats, period_beats)]


def _twelve_bars(rng: Rng) -> Changes:
    key, quality = int(rng.integers(12)), pick(rng, ("7", "7", "7", "m7"))
    return [[Chord((key + degree) % 12, quality)] for degree in _TWELVE_BAR_DEGREES]


def _jazz_changes(rng: Rng) -> Changes:
    """Chains of ii-V-I, with a chord to each bar or two to some."""
    changes: Changes = []
    key = int(rng.integers(12))
    while len(changes) < _BARS:
        two, five, one = Chord((key + 2) % 12, "m7"), Chord((key + 7) % 12, "7"), Chord(key, "")
        six = Chord((key + 9) % 12, pick(rng, ("7", "m7")))
        changes += pick(
            rng, ([[two], [five], [one], [six]], [[two, five], [one]], [[one, six], [two, five]])
        )
        key = (key + pick(rng, (0, 0, 0, 5, 10, 3))) % 12
    return changes


def _hits(beats: Iterable[float], pitch: int, velocity: float, rng: Rng) -> list[Note]:
    return [(beat, beat + 0.2, pitch, velocity + rng.normal(0, 7)) for beat in beats]


def _some(beats: list[float], chance: float, rng: Rng) -> list[float]:
    return [beat for beat in beats if rng.random() < chance]


def _track(role: Role, program: int, notes: list[Note]) -> Track:
    return Track(role, program, note_array(notes))


def _walking_bass(chart: _Chart, beats_per_note: int, rng: Rng) -> Track:
    """The root on a new chord, and a step into the next. Two beats a note is a two-feel."""
    notes: list[Note] = []
    for beat in range(0, chart.beats, beats_per_note):
        is_new = beat % chart.metre == 0 or chart.at(beat) != chart.at(beat - 1)
        pitch = chart.bass_note(beat, pick(rng, (3, 4, 7, 7, 9, 2))) + pick(rng, (0, 0, 12))
        if is_new and rng.random() < 0.85:
            pitch = chart.bass_note(beat) + pick(rng, (0, 0, 12))
        elif chart.at(beat + beats_per_note) != chart.at(beat):
            pitch = chart.bass_note(beat + beats_per_note) + pick(rng, (-1, 1, 2, 7))
        notes.append((beat, beat + 0.9 * beats_per_note, pitch, rng.uniform(80, 105)))
        if rng.random() < 0.08:
            notes.append((beat + beats_per_note - 0.5, beat + beats_per_note, pitch, 65))
    return _track("bass", _UPRIGHT_BASS, notes)


def _comping(chart: _Chart, rng: Rng) -> Track:
    """Short chords, mostly off the beat, or a guitar on every beat."""
    figures: tuple[tuple[float, ...], ...] = ((0, 1.5), (1.5, 3.5), (0.5, 2), (0,), (1.5,), (3.5,))
    program = pick(rng, (_PIANO, _PIANO, _PIANO, _JAZZ_GUITAR, 4, 11, 17))
    if rng.random() < 0.2:
        figures, program = ((0, 1, 2, 3),), pick(rng, (_JAZZ_GUITAR, 25))
    notes: list[Note] = []
    for bar in range(0, chart.beats, chart.metre):
        for beat in (bar + place for place in pick(rng, figures) if place < chart.metre):
            length, velocity = pick(rng, (0.4, 0.4, 0.8, 1.4)), rng.uniform(55, 100)
            # A chord just before the bar line belongs to the next bar.
            voicing = chart.voicing(beat + 0.5, int(rng.integers(52, 62)))
            notes += [(beat, beat + length, pitch, velocity) for pitch in voicing]
    return _track("backing", program, notes)


def _solo(chart: _Chart, step_beats: float, late_beats: float, rng: Rng) -> Track:
    """Phrases that start anywhere, with rests between them."""
    notes: list[Note] = []
    beat, pitch = float(rng.integers(4)), 67
    while beat < chart.beats:
        for _ in range(rng.integers(3, 14)):
            length = step_beats * pick(rng, (1, 1, 1, 1, 2, 3))
            pitch = int(np.clip(pitch + pick(rng, (-4, -2, -2, -1, 1, 2, 2, 3)), 55, 82))
            if rng.random() < 0.6:
                pitch = chart.voicing(beat, pitch - 1)[0]
            start = beat + late_beats * rng.uniform(0.3, 1.7)
            notes.append((start, start + 0.9 * length, pitch, rng.uniform(70, 110)))
            beat += length
        beat += step_beats * int(rng.integers(2, 10))
    return _track("lead", 0, notes)


def _jazz_drums(chart: _Chart, rng: Rng) -> Track:
    """A ride or brushes, the hi-hat on two and four, and accents wherever they fall."""
    beats, off_beats = chart.every(1, [0]), chart.every(1, [0.5])
    has_brushes = rng.random() < 0.35
    time_keeper, velocity = (pick(rng, (_SHAKER, SNARE)), 45) if has_brushes else (RIDE, 80)
    notes = _hits(beats, time_keeper, velocity, rng)
    skips = _some(chart.every(chart.metre, [1.5, 3.5][: chart.metre // 2]), 0.8, rng)
    notes += _hits(skips, time_keeper, velocity - 12, rng)
    notes += _hits(chart.every(chart.metre, [1, chart.metre - 1]), _PEDAL_HAT, 70, rng)
    notes += _hits(_some(off_beats, rng.uniform(0, 0.3), rng), SNARE, 50, rng)
    notes += _hits(_some(beats + off_beats, rng.uniform(0, 0.1), rng), KICK, 65, rng)
    notes += _hits(_some(chart.every(8 * chart.metre, [0]), 0.4, rng), CRASH, 75, rng)
    return _track("drums", 0, notes)


def _swing_all(tracks: list[Track], ratio: float) -> list[Track]:
    return [Track(t.role, t.program, swung(t.notes, ratio, 1)) for t in tracks]


def jazz_combo(rng: Rng) -> Score:
    changes = _twelve_bars(rng) if rng.random() < 0.2 else _jazz_changes(rng)
    chart, bpm = _Chart(changes, pick(rng, (4,) * 9 + (3,))), log_uniform(rng, 66, 211)
    is_two_feel = chart.metre == 4 and rng.random() < 0.25
    tracks = [_walking_bass(chart, 1 + is_two_feel, rng), _comping(chart, rng)]
    tracks += [_jazz_drums(chart, rng)] * (rng.random() < 0.8)
    tracks += [_solo(chart, 0.5, 0.04, rng)] * (rng.random() < 0.85)
    # Swing straightens out as the tempo rises.
    ratio = float(np.interp(bpm, [90, 210], [0.7, 0.6])) + rng.normal(0, 0.02)
    return Score(_swing_all(tracks, ratio), chart.metre, bpm, "band", style_of("jazz"))


def blues_band(rng: Rng) -> Score:
    """A slow 12/8 or a shuffle, with the singer behind the beat."""
    chart, is_slow = _Chart(_twelve_bars(rng), 4), rng.random() < 0.4
    places = (0, 1 / 3, 2 / 3) if is_slow else (0, 2 / 3)
    drums = _hits(chart.every(1, places), pick(rng, (HAT, RIDE)), 70, rng)
    drums += _hits(chart.every(2, [1]), pick(rng, (SNARE, SNARE, STICK)), 100, rng)
    drums += _hits(chart.every(pick(rng, (1, 2, 2)), [0]), KICK, 95, rng)
    drums += _hits(_some(chart.every(2, [5 / 3]), rng.random(), rng), KICK, 75, rng)
    line = pick(rng, ((0, 4, 7, 9), (0, 0, 7, 10), (0, 12, 10, 7), (0, 0, 0, 0)))
    bass: list[Note] = [
        (beat, beat + 0.55, chart.bass_note(beat) + line[int(beat) % 4], rng.uniform(80, 105))
        for beat in chart.every(1, pick(rng, ((0,), (0, 2 / 3))))
    ]
    rhythm = pick(rng, (places, places, (2 / 3,)))
    is_boogie = rng.random() < 0.5
    backing: list[Note] = [
        (beat, beat + 0.3, pitch, rng.uniform(65, 95))
        for beat in chart.every(1, rhythm)
        for pitch in (
            [chart.bass_note(beat) + 12 + step for step in (0, 7 + 2 * (int(beat) % 2))]
            if is_boogie
            else chart.voicing(beat, 55)
        )
    ]
    tracks = [
        _track("backing", pick(rng, (_PIANO, 25, 26, 27, 29, 18)), backing),
        _solo(chart, 1 / 3, 0.09, rng),
    ]
    if rng.random() < 0.75:
        tracks += [_track("drums", 0, drums), _track("bass", pick(rng, (32, 33)), bass)]
    bpm = log_uniform(rng, *((52, 78) if is_slow else (80, 165)))
    return Score(tracks, 4, bpm, "band", style_of("blues"))


def voice_and_guitar(rng: Rng) -> Score:
    """A thumb on the bass strings, under strums or picked notes."""
    metre = pick(rng, (4, 4, 4, 3))
    is_blues = metre == 4 and rng.random() < 0.5
    chart = _Chart(_twelve_bars(rng) if is_blues else progression(rng, _BARS), metre)
    thumb_beats, is_strummed = pick(rng, (1, 2)) if metre == 4 else 3, rng.random() < 0.5
    notes: list[Note] = [
        (beat, beat + 0.8, 12 + chart.bass_note(beat, 7 * (beat % metre == 2)), 95)
        for beat in chart.every(thumb_beats, [0])
    ]
    places = [p for p in np.arange(0, metre, 0.5) if rng.random() < (0.8 if p % 2 == 1 else 0.5)]
    for beat in _some(chart.every(metre, places), 0.9, rng):
        strings = chart.voicing(beat, 55) + chart.voicing(beat, 64)[:1]
        strings = strings[:: -1 if beat % 1 else 1] if is_strummed else [pick(rng, strings)]
        velocity = rng.uniform(55, 95)
        notes += [(beat + 0.015 * n, beat + 0.6, p, velocity) for n, p in enumerate(strings)]
    tracks = [_track("backing", pick(rng, (24, 25, 25, 27)), notes), _solo(chart, 0.5, 0.06, rng)]
    ratio = rng.uniform(0.58, 0.7) if rng.random() < (0.75 if is_blues else 0.15) else 0.5
    style = style_of("blues" if is_blues else "folk")
    return Score(_swing_all(tracks, ratio), metre, log_uniform(rng, 68, 150), "band", style)


def salsa_band(rng: Rng) -> Score:
    """Clave, congas and bell. The bass plays 2-and and 4, and takes the next chord on the 4."""
    chart = _Chart(progression(rng, _BARS), 4)
    clave = pick(rng, ((0, 1.5, 3, 5, 6), (1, 2, 4, 5.5, 7), (0, 1.5, 3.5, 5, 6)))
    drums = _hits(chart.every(8, clave), _CLAVES, 100, rng)
    drums += _hits(chart.every(4, [3, 3.5]), _OPEN_CONGA, 100, rng)
    drums += _hits(chart.every(4, [1]), _MUTED_CONGA, 95, rng)
    drums += _hits(_some(chart.every(4, [0, 0.5, 1.5, 2, 2.5]), 0.7, rng), _MUTED_CONGA, 45, rng)
    bell = pick(rng, (_COWBELL, _COWBELL, STICK))
    drums += _hits(chart.every(pick(rng, (1, 2, 2)), [0]), bell, 95, rng)
    drums += _hits(_some(chart.every(2, [1, 1.5]), rng.random(), rng), bell, 60, rng)
    bass: list[Note] = [
        (beat, beat + 1.3, chart.bass_note(beat + 1, 7 * (beat % 4 < 2)), rng.uniform(85, 110))
        for beat in chart.every(4, [1.5, 3])
    ]
    montuno: list[Note] = [
        (beat, beat + 0.5, pitch, rng.uniform(75, 100))
        for beat in chart.every(8, [0, 1, 1.5, 2.5, 3.5, 4.5, 5.5, 6.5, 7.5])
        for pitch in chart.voicing(beat + 0.5, 60)[int(2 * beat) % 3 :][:2]
    ]
    tracks = [_track("drums", 0, drums), _track("bass", pick(rng, (32, 33)), bass)]
    tracks += [_track("backing", _PIANO, montuno)] * (rng.random() < 0.7)
    tracks += [_solo(chart, 0.5, 0, rng)] * (rng.random() < 0.5)
    return Score(tracks, 4, log_uniform(rng, 155, 208), "band", style_of("salsa"))
