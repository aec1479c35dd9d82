"""Counts a band in, in each usual way, and checks that Start falls on its entry alone."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
import soxr

from ..chance import log_uniform, pick
from ..geometry import SAMPLE_RATE_HZ, Array, Rng
from ..material.sound import effects
from . import instruments
from .cases import Case, Row
from .instruments import laid_out
from .peers import RATE_HZ, read_mono
from .scoring import TOLERANCE_SECONDS, Tracked, column, nearest

_CASES = 24
_BAND_BARS = 6
_FIRST_SECONDS = 8.0
_WORDS = ("one", "two", "three", "four")
_TALK = "Thank you very much. This next one is new, and we have never played it before."


@dataclass(frozen=True)
class Count:
    # In beats from the first.
    hits: tuple[float, ...] = (0, 1, 2, 3)
    bpms: tuple[float, float] = (70, 170)
    sound: Literal["sticks", "hats", "words", "taps"] = "sticks"
    before: Literal["nothing", "chord", "trial", "talk", "applause"] = "nothing"
    metre: int = 4
    # From the first hit to the entry, and as Count-in is set.
    bars: int = 1
    bars_set: int = 1
    is_compound: bool = False
    has_fill: bool = False
    hiss_dbfs: float = -100
    # The count's speed over the song's.
    speed: float = 1


_EIGHT = tuple(range(8))
COUNTS = {
    "four sticks, 60 to 126": Count(bpms=(60, 126)),
    "four sticks, 126 to 200": Count(bpms=(126, 200)),
    "over hiss": Count(hiss_dbfs=-70),
    "over loud hiss": Count(hiss_dbfs=-50),
    "1, 2, 1-2-3-4": Count((0, 2, 4, 5, 6, 7), (100, 200), bars=2, bars_set=2),
    "the same, set to one bar": Count((0, 2, 4, 5, 6, 7), (100, 200), bars=2),
    "open hi-hats": Count(sound="hats"),
    "spoken": Count(bpms=(70, 150), sound="words"),
    "a waltz": Count((0, 1, 2), (80, 180), metre=3),
    "six eighths": Count(tuple(np.arange(6) / 3), (52, 90), metre=2, is_compound=True),
    "eight sticks": Count(_EIGHT, bars=2, bars_set=2),
    "eight after a chord": Count(_EIGHT, before="chord", bars=2, bars_set=2),
    "eight after two trial bars": Count(_EIGHT, before="trial", bars=2, bars_set=2),
    "taps that bounce": Count(sound="taps"),
    "ending in silence": Count((0, 1, 2)),
    "ending in a fill": Count(_EIGHT[:6], bars=2, bars_set=2, has_fill=True),
    "after talk": Count(before="talk"),
    "after applause": Count(before="applause"),
}


def _band(
    count: Count, beat_seconds: float, bars: int, rng: Rng, is_drums_alone: bool = False
) -> Array:
    kick, key, parts = instruments.kick(rng), rng.integers(31, 40), 3 if count.is_compound else 2
    sounds = []
    for step in range(bars * count.metre * parts):
        (bar, beat), seconds = divmod(step // parts, count.metre), step * beat_seconds / parts
        root = key + (0, 5, -2, 3)[bar % 4]
        hit = [0.25 * instruments.hat(0.02, rng)]
        if step % parts == 0:
            is_kick = beat == 0 or (beat == 2 and count.metre == 4)
            hit.append(0.7 * kick if is_kick else 0.6 * instruments.snare(rng))
        if not is_drums_alone:
            hit.append(0.25 * instruments.note(int(root), beat_seconds / parts, 0.3))
            chord = (24, 31, 36) * (step % parts == 0)
            hit += [
                0.08 * instruments.note(int(root) + above, beat_seconds, 0.5) for above in chord
            ]
        late_seconds = abs(rng.normal(0, 0.004))
        sounds += [(seconds + late_seconds, sound) for sound in hit]
    return laid_out(sounds, bars * count.metre * beat_seconds + 0.5)


def _before(count: Count, beat_seconds: float, rng: Rng) -> list[tuple[float, Array]]:
    end_seconds = _FIRST_SECONDS - rng.uniform(0.7, 2)
    match count.before:
        case "chord":
            keys = rng.integers(40, 48) + np.array([0, 7, 12, 16, 19, 24])
            return [(end_seconds, 0.1 * instruments.note(key, 9, 2.5)) for key in keys]
        case "trial":
            sound = _band(count, beat_seconds, 2, rng, is_drums_alone=True)
        case "talk":
            sound = 0.4 * instruments.word(_TALK, ["-s", str(rng.integers(140, 200))])[0]
        case "applause":
            claps = [
                (t, rng.uniform(0.02, 0.15) * instruments.snare(rng)[:400])
                for t in rng.triangular(0, 1, 5, 400)
            ]
            sound = laid_out(claps, 5)
        case _:
            return []
    sound = sound[-int(end_seconds * SAMPLE_RATE_HZ) :]
    return [(end_seconds - len(sound) / SAMPLE_RATE_HZ, sound)]


def _hits(count: Count, seconds: Array, rng: Rng) -> list[tuple[float, Array]]:
    level, stick_hz, ring_seconds = (
        log_uniform(rng, 0.08, 0.6),
        rng.uniform(1200, 3200),
        rng.uniform(0.1, 0.35),
    )
    voice = ["-v", pick(rng, ("en", "en-us", "en+f3", "en+m3")), "-s", str(rng.integers(170, 240))]
    hits = []
    for index, time in enumerate(seconds):
        if count.sound == "words":
            sound, vowel_seconds = instruments.word(_WORDS[index], voice)
            time -= vowel_seconds
        elif count.sound == "hats":
            sound = instruments.hat(ring_seconds, rng)
        else:
            sound = instruments.stick(stick_hz, rng)
        hits.append((time, level * 10 ** rng.normal(0, 0.1) * sound))
    return hits


def _starts(analysis: Any) -> list[float]:
    return [seconds for seconds, message in analysis.get("transport", []) if message == "Start"]


def _starts_once_on(entry_seconds: float, analysis: Any) -> list[bool]:
    starts = _starts(analysis)
    is_alone = len(analysis.get("transport", [])) == 1
    return [is_alone and abs(starts[0] - entry_seconds) <= TOLERANCE_SECONDS]


def _ends_on(downbeats: Array, analysis: Any) -> list[bool]:
    found = column(analysis, "time")[column(analysis, "position") == 1]
    return [
        bool(_starts(analysis)) and nearest(downbeats[-2:], found)[1].max() <= TOLERANCE_SECONDS
    ]


def _case(count: Count, rng: Rng) -> Case:
    set_bpm = round(rng.uniform(*count.bpms))
    beat_seconds = 60 / (set_bpm * rng.uniform(0.975, 1.025))
    scatter_seconds = rng.uniform(0.003, 0.02 if count.sound == "words" else 0.012)
    counted_seconds = beat_seconds / count.speed
    seconds = _FIRST_SECONDS + counted_seconds * np.array(count.hits)
    seconds += rng.normal(0, scatter_seconds, len(seconds))
    entry_seconds = _FIRST_SECONDS + count.bars * count.metre * counted_seconds
    bars = _BAND_BARS * (1 if count.speed == 1 else 2)
    band = _band(count, beat_seconds, bars, rng)
    sounds = [*_before(count, beat_seconds, rng), (entry_seconds, 0.6 * band)]
    flags = [f"--count-in={count.bars_set}", f"--target={set_bpm}", f"--metre={count.metre}"]
    if count.sound == "taps":
        bounce = rng.choice(seconds) + rng.uniform(0.003, 0.025)
        flags.append("--tap-at=" + ",".join(f"{time:.4f}" for time in [*seconds, bounce]))
    else:
        sounds += _hits(count, seconds, rng)
    for sixteenth in range(1, 9 if count.has_fill else 0):
        sounds.append((entry_seconds - sixteenth * beat_seconds / 4, 0.4 * instruments.snare(rng)))
    dry = laid_out(sounds, entry_seconds + len(band) / SAMPLE_RATE_HZ)
    audio = effects.room(dry, rng.uniform(0, 0.7), rng.uniform(0.04, 0.25), rng)
    audio = audio + 10 ** (count.hiss_dbfs / 20) * rng.normal(size=len(audio))
    downbeats = entry_seconds + np.arange(bars) * count.metre * beat_seconds
    judge = (
        partial(_starts_once_on, entry_seconds)
        if count.speed == 1
        else partial(_ends_on, downbeats)
    )
    return Case(audio, SAMPLE_RATE_HZ, [*flags, "--rehearse-transport"], judge)


def _never_starts(analysis: Any) -> list[bool]:
    return [not _starts(analysis)]


def _house_music(clip: Tracked) -> Case:
    """The worst case: the record starts from silence, at the very tempo that is set."""
    audio = np.pad(
        soxr.resample(read_mono(clip.path), RATE_HZ, SAMPLE_RATE_HZ), (SAMPLE_RATE_HZ, 0)
    )
    bpm = np.clip(round(60 / np.median(np.diff(clip.true_times))), 50, 220)
    flags = ["--count-in=1", f"--target={bpm}", "--rehearse-transport"]
    return Case(audio, SAMPLE_RATE_HZ, flags, _never_starts)


def rows(clips: list[Tracked]) -> Iterator[Row]:
    for seed, (name, count) in enumerate(COUNTS.items()):
        rng = np.random.default_rng(seed)
        yield Row(name, ("Start on the entry",), [_case(count, rng) for _ in range(_CASES)])
    wrong = [_case(Count(speed=speed), rng) for speed in (0.8, 0.88, 1.12, 1.25) * (_CASES // 4)]
    yield Row("at the wrong tempo", ("the bar is found",), wrong)
    yield Row("a record while armed", ("no Start",), map(_house_music, clips))
