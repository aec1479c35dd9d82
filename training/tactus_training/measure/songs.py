"""Learns songs from one take, and measures how another take of each is followed."""

import itertools
import os
import subprocess
import tempfile
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import mir_eval
import numpy as np

from .annotated import annotated_clips, read_beats
from .program import json_lines, program
from .scoring import UNSCORED_SECONDS, column, nearest
from .speed import usage
from .takes import Pair, generated_pairs, replayed_pair

_LOADED = 20
_NAMED_BY_SECONDS = 20
_FULL_SETLIST = 128


def _each(work: Callable[..., Any], *items: Iterable[Any]) -> list[Any]:
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(work, *items))


def learn(pair: Pair, folder: Path) -> Path:
    """With the true beats, as after the user's corrections."""
    song, beats = folder / f"{pair.rehearsal.stem}.tactus", pair.rehearsal.with_suffix(".beats")
    command = [program(), "learn", pair.rehearsal, "--beats", beats, "-o", song]
    subprocess.run(list(map(str, command)), check=True, stderr=subprocess.DEVNULL)
    return song


def follow(pair: Pair, songs: Iterable[Path]) -> Any:
    return json_lines("analyze", pair.performance, *(f"--song={song}" for song in songs))[0]


def _scores(pair: Pair, analysis: Any) -> list[float]:
    """Beat F, downbeat F, and how many beats were found, given a bar, and given the right one."""
    times, positions = read_beats(pair.performance.with_suffix(".beats"))
    found = column(analysis, "time")
    is_scored = (found >= UNSCORED_SECONDS) & (found < times[-1] + 0.1)
    beat_f, downbeat_f = (
        mir_eval.beat.f_measure(times[(times >= UNSCORED_SECONDS) & true], found[is_scored & kept])
        for true, kept in ((True, True), (positions == 1, column(analysis, "position") == 1))
    )
    bars = np.array([beat["bar"] or 0 for beat in analysis["beats"]])[is_scored]
    true_bars = pair.bars[nearest(found[is_scored], times)[0]]
    return [beat_f, downbeat_f, len(bars), sum(bars > 0), sum((bars > 0) & (bars == true_bars))]


def print_scores(name: str, pairs: list[Pair], songs: list[list[Path]]) -> None:
    scores = np.array(list(map(_scores, pairs, _each(follow, pairs, songs))))
    (beat_f, downbeat_f), (found, stated, right) = scores[:, :2].mean(0), scores[:, 2:].sum(0)
    bars = f"a bar on {stated / found:.1%} of beats, right on {right / max(stated, 1):.1%} of those"
    print(f"  {name:16}beat F {100 * beat_f:.1f}, downbeat F {100 * downbeat_f:.1f}, {bars}")


def _names(analysis: Any) -> list[tuple[float, str]]:
    return [(beat["time"], beat["song"]) for beat in analysis["beats"] if beat["song"]]


def print_naming(pairs: list[Pair], songs: list[Path]) -> None:
    """The first twenty songs are loaded, and the rest are strangers."""
    named = [_names(found) for found in _each(follow, pairs, itertools.repeat(songs[:_LOADED]))]
    right = sum(
        bool(names) and names[0][0] < _NAMED_BY_SECONDS and {n for _, n in names} == {song.stem}
        for names, song in zip(named, songs[:_LOADED], strict=False)
    )
    unnamed = sum(not names for names in named[_LOADED:])
    print(f"  among {_LOADED}: {right} named within {_NAMED_BY_SECONDS} s and never misnamed")
    print(f"  of {len(pairs) - _LOADED} strangers, {unnamed} never named")


def _print_cost(pairs: list[Pair], songs: list[Path]) -> None:
    """Strangers cost the most, since the search never ends."""
    flags = [f"--song={songs[index % _LOADED]}" for index in range(_FULL_SETLIST)]
    for name, heard in (("songs", pairs[:_LOADED]), ("strangers", pairs[_LOADED:])):
        takes = [str(pair.performance) for pair in heard]
        cpu, memory = np.divide(usage([*takes, *flags]), usage(takes))
        print(f"  {_FULL_SETLIST} loaded, {name}: CPU {cpu:.2f} times, memory {memory:.2f} times")


def print_figures(folder: Path, is_tuning: bool, work: Path) -> None:
    """`folder` holds Lakh's MIDI files, or annotated clips. The takes are kept in `work`."""
    is_generated = any(folder.rglob("*.mid"))
    if is_generated:
        pairs = list(itertools.islice(generated_pairs(folder, is_tuning, work), 2 * _LOADED))
    else:
        clips = [c for c in annotated_clips(folder) if read_beats(c.with_suffix(".beats"))[1].any()]
        pairs = [replayed_pair(clip, work / folder.name) for clip in clips]
    print(f"{folder.name}: {len(pairs)} pairs")
    with tempfile.TemporaryDirectory() as learned:
        songs = _each(learn, pairs, itertools.repeat(Path(learned)))
        print_scores("no song", pairs, [[] for _ in pairs])
        print_scores("its own song", pairs, [[song] for song in songs])
        print_scores("the wrong song", pairs, [[song] for song in [*songs[1:], songs[0]]])
        if len(pairs) > _LOADED:
            print_naming(pairs[: 2 * _LOADED], songs)
        if is_generated:
            _print_cost(pairs, songs)
