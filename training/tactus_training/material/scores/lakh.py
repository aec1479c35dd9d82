"""Scores from the Lakh MIDI Dataset: whole arrangements of real songs."""

import functools
import zlib
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import symusic

from ...chance import UnusableScore, pick
from ...geometry import Array, Rng
from ..sources import Sources
from .artists import family_of, style_of_family
from .band_patterns import swung
from .drum_patterns import CLAP, SNARE
from .midi_sets import groove_near, read_tracks
from .score import PITCH, START, VELOCITY, Feel, Score, Track

# By time signature: the quarter notes in the beat that a listener taps, and those beats in a bar.
_BEATS = {
    (4, 4): (1.0, 4),
    (3, 4): (1.0, 3),
    (5, 4): (1.0, 5),
    (7, 4): (1.0, 7),
    (6, 8): (1.5, 2),
    (12, 8): (1.5, 4),
}
_PASSAGE_BEATS = 120
_SLOW_BPM = 78
SOUND_EFFECT_PROGRAMS = 120
# These songs are left for trying a model on what it has never heard.
HELD_OUT_ONE_IN = 25


@dataclass(frozen=True)
class Song:
    path: Path
    family: str
    beat_quarters: float
    metre: int
    bpm: float
    # The longest stretch in one time signature.
    first_quarter: float
    beats: float


def read_song(path: Path) -> Song | None:
    midi = symusic.Score(path, ttype="quarter")
    signatures = midi.time_signatures
    starts = [signature.time for signature in signatures]
    lengths = np.diff(starts, append=midi.end())
    longest = signatures[int(lengths.argmax())]
    counted = _BEATS.get((longest.numerator, longest.denominator))
    if counted is None:
        return None
    beat_quarters, metre = counted
    middle = longest.time + lengths.max() / 2
    quarter_bpm = [tempo.qpm for tempo in midi.tempos if tempo.time <= middle] or [120]
    bpm, beats = quarter_bpm[-1] / beat_quarters, lengths.max() / beat_quarters
    # Slow compound time is often just under the slowest tempo that is tracked.
    bpm = max(bpm, 53) if bpm > 42 and beat_quarters > 1 else bpm
    if not 52 < bpm < 210 or beats < 64:
        return None
    return Song(path, family_of(path), beat_quarters, metre, bpm, longest.time, beats)


@functools.cache
def _songs(sources: Sources) -> tuple[list[Song], Array]:
    """The songs, and the share of the draws that each gets."""
    paths = [
        path
        for path in sorted(sources.lakh.glob("clean_midi/*/*.mid"))
        if zlib.crc32(path.stem.encode()) % HELD_OUT_ONE_IN
    ]
    songs = [song for path in paths if (song := read_song(path))]
    family_sizes = Counter(song.family for song in songs)

    def weight(song: Song) -> float:
        is_rare = song.metre != 4 or song.beat_quarters > 1
        rarity = 3 if is_rare else 1.7 if song.bpm < _SLOW_BPM else 1
        return float(rarity * family_sizes[song.family] ** -0.6)

    weights = np.array([weight(song) for song in songs])
    return songs, weights / weights.sum()


def _share_near(beats: Array, place: float, period: float) -> float:
    return float(np.mean(abs((beats - place + period / 2) % period - period / 2) < 0.08))


def is_miswritten(drums: Array, song: Song) -> bool:
    """A backbeat that is not on two and four: the file is at another tempo level, or shifted."""
    loud = drums[drums[:, VELOCITY] > 50]
    snares = loud[np.isin(loud[:, PITCH], (SNARE, 40, CLAP, 37)), START]
    if len(snares) < 8 or song.metre != 4:
        return False
    is_half_tempo = _share_near(snares, 0.5, 1) > 0.7 and song.bpm < 100
    return is_half_tempo or _share_near(snares, 0, 2) > 0.65


def _mark_melody(tracks: list[Track], rng: Rng) -> None:
    def is_singable(track: Track) -> bool:
        starts = np.sort(track.notes[:, START])
        return bool(
            20 < len(starts) < 2.2 * _PASSAGE_BEATS
            and 52 < np.median(track.notes[:, PITCH]) < 86
            and np.mean(np.diff(starts) < 0.05) < 0.1
        )

    tunes = [track for track in tracks if track.role == "backing" and is_singable(track)]
    if tunes and rng.random() < 0.85:
        max(tunes, key=lambda track: track.notes[:, VELOCITY].mean()).role = "lead"


def _passage(song: Song, is_opening: bool, rng: Rng) -> list[Track]:
    spare_bars = max(1, int(song.beats - _PASSAGE_BEATS * min(1, song.bpm / 190)) // song.metre)
    first_beat = 0 if is_opening else int(rng.integers(spare_bars)) * song.metre
    transposition = rng.integers(-3, 3)
    tracks = []
    for track in read_tracks(song.path):
        notes = track.notes
        notes[:, :2] = (notes[:, :2] - song.first_quarter) / song.beat_quarters - first_beat
        last_beat = min(_PASSAGE_BEATS * song.bpm / 200, song.beats - first_beat)
        notes = notes[(notes[:, START] > -0.05) & (notes[:, START] < last_beat)]
        if track.role == "drums":
            notes = notes[notes[:, PITCH] >= 27]
        elif track.program >= SOUND_EFFECT_PROGRAMS:
            continue
        else:
            notes[:, PITCH] = (notes[:, PITCH] + transposition).clip(12, 115)
        if len(notes) >= 4:
            tracks.append(Track(track.role, track.program, notes))
    return tracks


def _swing(tracks: list[Track], song: Song, rng: Rng) -> None:
    """Swings a file that was written straight, as its style's players would."""
    starts = np.concatenate([track.notes[:, START] for track in tracks])
    if song.beat_quarters > 1 or _share_near(starts, 2 / 3, 1) > 0.06:
        return
    has_sixteenths = _share_near(starts, 0.25, 0.5) > 0.08
    swings_eighths = song.family in ("jazz", "blues", "country", "reggae") and not has_sixteenths
    if rng.random() < (0.45 if swings_eighths else 0.12):
        ratio = rng.uniform(0.58, 0.72) if swings_eighths else rng.uniform(0.53, 0.64)
        for track in tracks:
            track.notes = swung(track.notes, ratio, 1 if swings_eighths else 0.5)


def lakh_song(sources: Sources, rng: Rng, is_opening: bool = False) -> Score:
    songs, shares = _songs(sources)
    song = songs[rng.choice(len(songs), p=shares)]
    tracks = _passage(song, is_opening, rng)
    band = [track for track in tracks if track.role != "drums"]
    if not band:
        raise UnusableScore
    is_machine = rng.random() < (0.9 if song.family in ("electronic", "hip-hop") else 0.1)
    drums = [track.notes for track in tracks if track.role == "drums"]
    _mark_melody(band, rng)
    if song.family == "metal":
        for track in band:
            if 26 <= track.program <= 31:
                track.program = pick(rng, (29, 30))
    if drums:
        kit = Track("drums", 25 if is_machine else 0, np.concatenate(drums))
        if is_miswritten(kit.notes, song):
            raise UnusableScore
        band.append(kit)
    _swing(band, song, rng)
    if song.family in ("rock", "pop", "") and song.metre == 4 and drums and rng.random() < 0.06:
        played = groove_near(sources, rng, song.bpm)
        last_beat = band[-1].notes[:, START].max()
        band[-1].notes = played.notes[played.notes[:, START] < last_beat]
    feel: Feel = "machine" if is_machine else "band"
    feel = "rubato" if not drums and rng.random() < 0.5 else feel
    return Score(band, song.metre, song.bpm, feel, style_of_family(song.family))
