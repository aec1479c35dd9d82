"""Scores Tactus and its peers on annotated clips, and sorts Tactus's misses by kind."""

import warnings
from collections import Counter

import mir_eval
import numpy as np

from ..geometry import Array
from .peers import PEERS, Beats, read_mono
from .scoring import FOLLOWED_F, UNSCORED_SECONDS, Tracked

_COLUMNS = ("beat F", "downbeat F", "CMLt", "AMLt", "tempo 1", "tempo 2", "F at 25 ms")
_TIGHT_SECONDS = 0.025


def _tempo_ratio(truth: Array, found: Array) -> float:
    return float(np.median(np.diff(truth)) / np.median(np.diff(found))) if len(found) > 1 else 0


def _scores(truth: Beats, found: Beats) -> list[float]:
    (beats, downbeats), (found_beats, found_downbeats) = (
        (times[times >= UNSCORED_SECONDS], times[(times >= UNSCORED_SECONDS) & (positions == 1)])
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
        mir_eval.beat.f_measure(beats, found_beats, _TIGHT_SECONDS),
    ]


def _kind_of_miss(truth: Beats, found: Beats) -> str:
    beat_f, downbeat_f, _, amlt, is_right_tempo, is_related_tempo, _ = _scores(truth, found)
    if beat_f >= FOLLOWED_F:
        return "wrong bar line" if downbeat_f < 0.7 else "right"
    middle = truth[0][-1] / 2
    if (
        mir_eval.beat.f_measure(truth[0][truth[0] > middle], found[0][found[0] > middle])
        >= FOLLOWED_F
    ):
        return "slow to lock"
    if is_related_tempo and not is_right_tempo:
        return "double or half tempo"
    if is_right_tempo and amlt > 0.6 > beat_f:
        return "off-beat"
    periods = np.diff(truth[0])
    return "lost in rubato" if periods.std() > 0.05 * periods.mean() else "other"


def _print_row(name: str, rows: Array) -> None:
    means = 100 * np.nanmean(rows, 0)
    print(f"  {name:22}" + "".join(f"{'-' if np.isnan(m) else f'{m:.1f}':>12}" for m in means))


def _print_tracker(name: str, clips: list[Tracked], found: list[Beats]) -> None:
    """The whole set, and then each genre, which a clip's name gives before its first dot."""
    truths = [(clip.true_times, clip.true_positions) for clip in clips]
    rows = np.array([_scores(*pair) for pair in zip(truths, found, strict=True)])
    if not any(positions.any() for _, positions in found):
        rows[:, 1] = np.nan
    _print_row(name, rows)
    genres = np.array([clip.path.name.split(".")[0] for clip in clips])
    for genre, count in Counter(genres).items():
        if 5 <= count < len(clips):
            _print_row(f"  {genre} ({count})", rows[genres == genre])


def compare(name: str, clips: list[Tracked], peers: list[str], lists_misses: bool) -> None:
    warnings.simplefilter("ignore")
    print(f"{f'{name}: {len(clips)} clips':24}" + "".join(f"{title:>12}" for title in _COLUMNS))
    found = [(clip.found("time"), clip.found("position")) for clip in clips]
    _print_tracker("Tactus", clips, found)
    for peer in peers:
        _print_tracker(peer, clips, [PEERS[peer](read_mono(clip.path)) for clip in clips])

    kinds: Counter[str] = Counter()
    for clip, beats in zip(clips, found, strict=True):
        kind = _kind_of_miss((clip.true_times, clip.true_positions), beats)
        kinds[kind] += 1
        if lists_misses and kind != "right":
            bpm = 60 / np.median(np.diff(clip.true_times))
            ratio = _tempo_ratio(clip.true_times, beats[0])
            print(f"    {clip.path.stem:28}{kind:22}{bpm:.0f} BPM x {ratio:.2f}")
    print("  " + ", ".join(f"{kind} {count}" for kind, count in kinds.most_common()))
