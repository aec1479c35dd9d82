"""Programmed songs: a drum pattern with bass, chords, riffs and arpeggios over a progression."""

import numpy as np

from ...chance import log_uniform, pick, pick_by_share
from ...geometry import Array, Rng
from .drum_patterns import GENRES, KICK, Genre, draw_steps, drum_part
from .harmony import Chord, progression
from .score import PITCH, START, VELOCITY, Feel, Note, Score, Track, note_array
from .styles import style_of

_BARS = 28
# One beat's worth of chances for each sixteenth; see `Genre`.
_BASS_RHYTHMS = ("x.x.", "x...", "4243", "3.3.", "..x.", "5.5.", "....", ".xxx")
_CHORD_RHYTHMS = ("....", "....", "x...", "x.x.", "4243", "..x.", "3.4.", "x.66", "2222")
_SYNTH_PROGRAMS = (0, 1, 4, 5, 7, 17, 25, 27, 45, 48, 50, 55, 61, 62, 80, 81, 87, 88, 89, 90, 95)
_BAND_PROGRAMS = (0, 4, 16, 18, 25, 25, 26, 27, 27, 28, 29, 29, 30, 30, 48)


class _Harmony:
    def __init__(self, rng: Rng, genre: Genre) -> None:
        self.metre, self.steps_per_beat = genre.metre, genre.steps_per_beat
        self.bars = progression(rng, _BARS + 1)
        # Many songs push a chord half a beat ahead of its place.
        self.push_beats = pick(rng, (0, 0, 0, 0.5)) if self.steps_per_beat == 4 else 0
        if genre is GENRES["seven-eight"]:
            # Each of its two bars has a chord, and the second starts half a beat early.
            self.bars = [[bar[0], pick(rng, self.bars)[0]] for bar in self.bars]
            self.push_beats = 0.5

    def _in_own_steps(self, rhythm: str) -> str:
        """In compound time a beat's sixteenths become its three eighths."""
        return rhythm if self.steps_per_beat == 4 else f"{rhythm[0]}.{rhythm[1]}.{rhythm[2]}."

    def chord_at(self, beat: float) -> Chord:
        bar, within = divmod(beat, self.metre)
        chords = self.bars[int(bar)]
        return chords[-1] if within >= (self.metre + 1) // 2 - self.push_beats else chords[0]

    def onsets(self, rng: Rng, rhythm: str) -> Array:
        """A rhythm repeated in each bar. Most also sound wherever the chord changes."""
        steps = draw_steps(rng, self._in_own_steps(rhythm) * self.metre, self.steps_per_beat)
        beats = (np.arange(_BARS)[:, None] * self.metre + steps).ravel()
        if rhythm in ("..x.", ".xxx"):
            return beats
        changes = [
            beat
            for beat in np.arange(0, _BARS * self.metre, 0.5)
            if beat % self.metre == 0 or self.chord_at(beat) != self.chord_at(beat - 0.5)
        ]
        return np.union1d(beats, changes)


def _part(rng: Rng, onsets: Array, pitches: list[list[int]], longest_beats: float) -> Array:
    lengths = np.diff(onsets, append=onsets[-1] + 1).clip(0, longest_beats) * rng.uniform(0.6, 1)
    return note_array(
        [
            (start, start + length, pitch, rng.uniform(75, 105))
            for start, length, chord in zip(onsets, lengths, pitches, strict=True)
            for pitch in chord
        ]
    )


def _bass(rng: Rng, harmony: _Harmony, drums: Array) -> Track:
    onsets = drums[drums[:, PITCH] == KICK, START]
    if rng.random() < 0.6:
        onsets = harmony.onsets(rng, pick(rng, _BASS_RHYTHMS))
    riff = rng.choice([0, 12, 7, -2, 3], 4 * harmony.metre, p=[0.64, 0.12, 0.12, 0.06, 0.06])
    riff[0] = 0
    pitches = [
        [28 + (harmony.chord_at(beat).root - 4) % 12 + riff[int(beat * 4) % len(riff)]]
        for beat in onsets
    ]
    notes = _part(rng, onsets, pitches, pick(rng, (0.5, 1, 4, 4)))
    return Track("bass", int(rng.integers(32, 40)), notes)


def _chords(rng: Rng, harmony: _Harmony, program: int, rhythm: str) -> Track:
    onsets = harmony.onsets(rng, rhythm)
    low = int(rng.integers(48, 64))
    chords = [harmony.chord_at(beat) for beat in onsets]
    pitches = [sorted(low + (p - low) % 12 for p in chord.pitch_classes) for chord in chords]
    if program in (29, 30):
        pitches = [[40 + (chord.root - 4) % 12 + step for step in (0, 7, 12)] for chord in chords]
    elif rhythm != "...." and rng.random() < 0.35:
        order = rng.integers(0, 3, pick(rng, (3, 4, 8, 16)))
        steps = (onsets % harmony.metre * 4).astype(int)
        pitches = [[p[order[s % len(order)]] + 12] for p, s in zip(pitches, steps, strict=True)]
    longest_beats = 8 if rhythm == "...." else 0.3 if rhythm == "..x." else pick(rng, (0.4, 4))
    return Track("backing", program, _part(rng, onsets, pitches, longest_beats))


def swung(notes: Array, ratio: float, pair_beats: float) -> Array:
    """Moves the middle of each pair of notes to `ratio` of the way through it."""
    whole, part = np.divmod(notes[:, :2] / pair_beats, 1)
    moved = notes.copy()
    moved[:, :2] = (whole + np.interp(part, [0, 0.5, 1], [0, ratio, 1])) * pair_beats
    return moved


def programmed_song(rng: Rng, genre_name: str | None = None) -> Score:
    name = genre_name or pick_by_share(rng, {name: g.weight for name, g in GENRES.items()})
    genre = GENRES[name]
    harmony = _Harmony(rng, genre)
    drums = drum_part(rng, genre, _BARS)
    tracks = [Track("drums", 25 if genre.is_electronic else 0, drums), _bass(rng, harmony, drums)]
    programs = _SYNTH_PROGRAMS if genre.is_electronic else _BAND_PROGRAMS
    for layer in range(rng.integers(1, 4)):
        program = pick(rng, (29, 30) if name == "metal" else programs)
        rhythm = "..x." if name == "reggae" and not layer else pick(rng, _CHORD_RHYTHMS)
        tracks.append(_chords(rng, harmony, program, rhythm))
    bpm = log_uniform(rng, *genre.bpm_range)
    if genre.steps_per_beat == 4 and rng.random() < (0.5 if name == "reggae" else 0.2):
        pair_beats = 1 if name in ("rock", "waltz", "five") else 0.5
        ratio = rng.uniform(0.54, 0.7)
        for track in tracks:
            track.notes = swung(track.notes, ratio, pair_beats)
    feel: Feel = "machine" if genre.is_electronic else "band"
    return Score(tracks, genre.metre, bpm, feel, style_of(name))


def song_in_an_odd_metre(rng: Rng) -> Score:
    return programmed_song(rng, pick(rng, ("waltz", "five", "five", "seven", "seven")))


def song_in_seven_eight(rng: Rng) -> Score:
    return programmed_song(rng, "seven-eight")


def drums_in_any_metre(rng: Rng) -> Score:
    rare = ("waltz", "five", "five", "five", "seven", "seven", "six-eight", "six-eight")
    genre = GENRES[pick(rng, (*GENRES, *rare))]
    notes = drum_part(rng, genre, _BARS)
    is_kick, is_one = notes[:, PITCH] == KICK, notes[:, START] % genre.metre < 0.1
    # Drummers lean on the one, and in some patterns nothing else tells 3+2 from 2+3.
    if rng.random() < 0.7:
        notes[is_kick, VELOCITY] -= rng.uniform(10, 30)
        notes[is_kick & is_one, VELOCITY] = 120
    bpm = log_uniform(rng, *genre.bpm_range)
    # A microphone in the kick drum hears nothing else.
    if genre.metre == 4 and 75 < bpm < 155 and rng.random() < 0.3:
        notes = notes[is_kick]
    drums = Track("drums", 25 if genre.is_electronic else 0, notes)
    return Score([drums], genre.metre, bpm, "machine" if genre.is_electronic else "band")


def metronome(rng: Rng) -> Score:
    """Bare clicks. With no accent the metre is unknown, which a metre of 0 says."""
    metre = pick(rng, (0, 0, 0, 0, 4, 4, 3))
    pitch = pick(rng, (0, 0, 0, 36, 37, 42, 56, 75, 76))
    accent_pitch = 1 if pitch == 0 else pitch
    notes: list[Note] = [
        (beat, beat + 0.1, accent_pitch, 125)
        if metre and beat % metre == 0
        else (beat, beat + 0.1, pitch, 85)
        for beat in range(128)
    ]
    return Score(
        [Track("drums", 0, note_array(notes))], metre, log_uniform(rng, 56, 200), "machine"
    )
