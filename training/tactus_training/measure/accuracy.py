"""Scores Tactus and its peers on annotated clips, and sorts Tactus's misses by kind."""

import warnings
from collections import Counter
from pathlib import Path

import mir_eval
import numpy as np

from ..geometry import Array
from .annotated import annotated_clips, read_beats
from .peers import PEERS, read_mono
from .program import json_lines

_COLUMNS = ("beat F", "downbeat F", "CMLt", "AMLt", "tempo 1", "tempo 2")
_UNSCORED_SECONDS = 5
Beats = tuple[Array, Array]


def _tempo_ratio(truth: Array, found: Array) -> float:
    return float(np.median(np.diff(truth)) / np.median(np.diff(found))) if len(found) > 1 else 0


def _scores(truth: Beats, found: Beats) -> list[float]:
    (beats, downbeats), (found_beats, found_downbeats) = (
        (times[times >= _UNSCORED_SECONDS], times[(times >= _UNSCORED_SECONDS) & (positions == 1)])
        for times, positions in (truth, found)
    )
    _, cmlt, _, amlt = mir_eval.beat.continuity(beats, found_beats)
    downbeat_f = mir_eval.beat.f_measure(downbeats, found_downbeats) if truth[1].any() else np.nan
    ratio = _tempo_ratio(beats, found_beats)
    is_near = [abs(ratio / level - 1) < 0.04 for level in (1, 2, 3, 1 / 2, 1 / 3)]
    return [
        mir_eval.beat.f_measure(beats, found_beats),
        downbeat_f,
        cmlt,
        amlt,
        is_near[0],
        any(is_near),
    ]


def _kind_of_miss(truth: Beats, found: Beats) -> str:
    beat_f, downbeat_f, _, amlt, is_right_tempo, is_related_tempo = _scores(truth, found)
    if beat_f >= 0.85:
        return "wrong bar line" if downbeat_f < 0.7 else "right"
    middle = truth[0][-1] / 2
    if mir_eval.beat.f_measure(truth[0][truth[0] > middle], found[0][found[0] > middle]) >= 0.85:
        return "slow to lock"
    if is_related_tempo and not is_right_tempo:
        return "double or half tempo"
    if is_right_tempo and amlt > 0.6 > beat_f:
        return "off-beat"
    periods = np.diff(truth[0])
    return "lost in rubato" if periods.std() > 0.05 * periods.mean() else "other"


def _print_row(name: str, rows: list[list[float]], has_bars: bool) -> None:
    means = 100 * np.nanmean(rows, 0)
    means[1] = means[1] if has_bars else np.nan
    print(f"  {name:22}" + "".join(f"{'-' if np.isnan(m) else f'{m:.1f}':>12}" for m in means))


def compare(folder: Path, peers: list[str], model: Path | None, lists_misses: bool) -> None:
    warnings.simplefilter("ignore")
    clips = annotated_clips(folder)
    truths = [read_beats(clip.with_suffix(".beats")) for clip in clips]
    found = [
        (
            np.array([b["time"] for b in result["beats"]]),
            np.array([b["position"] for b in result["beats"]]),
        )
        for result in json_lines("analyze", *clips, *([f"--model={model}"] if model else []))
    ]
    print(
        f"{f'{folder.name}: {len(clips)} clips':24}" + "".join(f"{name:>12}" for name in _COLUMNS)
    )
    rows = [_scores(*pair) for pair in zip(truths, found, strict=True)]
    _print_row("Tactus", rows, has_bars=True)
    for group, count in Counter(clip.name.split(".")[0] for clip in clips).items():
        if 5 <= count < len(clips):
            members = [
                r for r, c in zip(rows, clips, strict=True) if c.name.startswith(f"{group}.")
            ]
            _print_row(f"  {group} ({count})", members, has_bars=True)
    for peer in peers:
        beats = (PEERS[peer](read_mono(clip)) for clip in clips)
        _print_row(
            peer, [_scores(t, (b, 0 * b)) for t, b in zip(truths, beats, strict=True)], False
        )

    kinds = [_kind_of_miss(*pair) for pair in zip(truths, found, strict=True)]
    print("  " + ", ".join(f"{kind} {count}" for kind, count in Counter(kinds).most_common()))
    for clip, kind, row, truth, beats_found in zip(clips, kinds, rows, truths, found, strict=True):
        if lists_misses and kind != "right":
            bpm, ratio = 60 / np.median(np.diff(truth[0])), _tempo_ratio(truth[0], beats_found[0])
            print(f"    {clip.stem:28}{kind:22}F {row[0]:.2f}, {bpm:.0f} BPM x {ratio:.2f}")
