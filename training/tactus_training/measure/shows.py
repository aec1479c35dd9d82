"""Builds the hard moments of a show from annotated clips, and counts how many Tactus gets right.

Only clips whose beat it follows are used, so that a miss is the moment's and not the song's.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..geometry import Array
from . import show_audio
from .cases import analyse, report
from .peers import RATE_HZ
from .scoring import TOLERANCE_SECONDS, Tracked, column, nearest
from .show_audio import SECTION_BEATS, Record

_MAX_RECORDS = 13
_SETTLED_SECONDS = 10
_HALF_TIME_BPMS = (140, 150, 160, 172)


def _analyse(parts: list[Array], *flags: str) -> Any:
    return analyse(np.concatenate(parts), RATE_HZ, *flags)


def stray(analysis: Any, record: Record, from_seconds: float, to_seconds: float = np.inf) -> float:
    """The largest share by which the time from beat to beat leaves the record's."""
    times = column(analysis, "time")
    lengths = np.diff(times[(from_seconds < times) & (times < to_seconds)])
    return float(np.abs(record.beat_seconds / lengths - 1).max()) if len(lengths) else np.inf


def _breakdown(record: Record, section: Callable[[Record], Array], is_held: bool) -> list[bool]:
    """Whether the tempo is kept, the drop is on the beat, and the count runs through."""
    drop_seconds = record.seconds + SECTION_BEATS * record.beat_seconds
    hold = [f"--hold-at={record.seconds - 0.1},{drop_seconds}"] if is_held else []
    parts = [record.audio, section(record), record.audio[: 10 * RATE_HZ]]
    analysis = _analyse(parts, "--keep-running", *hold)
    times, positions = column(analysis, "time"), column(analysis, "position")
    drop = drop_seconds + record.beat_seconds * np.arange(8 if is_held else 4)
    index, distances = nearest(drop, times)
    last_bar, _ = nearest(drop[:4] - (SECTION_BEATS + 4) * record.beat_seconds, times)
    return [
        stray(analysis, record, record.seconds, drop_seconds - 0.1) < 0.01,
        float(distances.max()) <= TOLERANCE_SECONDS,
        np.array_equal(positions[index[:4]], positions[last_bar]),
    ]


def _keeps_tempo_in_half_time(record: Record) -> list[bool]:
    """Empty for a record that is not followed at its new speed."""
    analysis = _analyse([record.audio, show_audio.half_time(record), record.audio])
    is_followed = stray(analysis, record, record.seconds - 4, record.seconds) < 0.2
    return [stray(analysis, record, record.seconds) < 0.2] * is_followed


def _ends_with_echo(record: Record) -> list[bool]:
    """Whether the clock stops, and whether it keeps the song's tempo until then."""
    analysis = _analyse([record.audio, np.zeros(40 * RATE_HZ)], "--rehearse-echo=25")
    has_stopped = analysis["beats"][-1]["time"] < record.seconds + 35
    return [has_stopped, stray(analysis, record, record.seconds) < 0.02]


def _start(clip: Tracked) -> list[bool]:
    """Whether MIDI Start is on a true downbeat, and whether no Stop follows."""
    transport = clip.analysis.get("transport", [])
    starts = np.array([seconds for seconds, message in transport if message == "Start"])
    _, distances = nearest(starts[:1], clip.true_times[clip.true_positions == 1])
    return [any(distances <= TOLERANCE_SECONDS), len(transport) == 1]


def _count_jumps(clip: Tracked) -> bool:
    positions = clip.found("position")[clip.found("time") > _SETTLED_SECONDS]
    return bool((positions[1:] != positions[:-1] % clip.analysis["beats_per_bar"] + 1).any())


def _tempo_span_bpm(clip: Tracked) -> float:
    times = clip.found("time")
    return float(np.ptp(60 / np.diff(times[times > _SETTLED_SECONDS])))


def records_among(clips: list[Tracked], most: int = _MAX_RECORDS) -> list[Record]:
    """The steady records whose beat is followed, thinned out evenly."""
    followed = (clip for clip in clips if clip.is_followed())
    records = [record for clip in followed if (record := show_audio.steady_record(clip))]
    return records[:: max(1, len(records) // most)][:most]


def print_figures(clips: list[Tracked]) -> None:
    """`clips` were tracked with `--rehearse-transport`."""
    followed = [clip for clip in clips if clip.is_followed()]
    with_bars = [clip for clip in followed if clip.true_positions.any()]
    report("joined mid-bar", ("Start on a true one", "never stopped"), map(_start, with_bars))
    report("after 10 s", ("the count jumps",), map(_count_jumps, with_bars))
    steady = [clip for clip in followed if show_audio.steady_beat(clip)]
    report("steady records", ("span over 1 BPM",), (_tempo_span_bpm(clip) > 1 for clip in steady))

    every_record, records = records_among(clips, len(clips)), records_among(clips)
    for moment, section, is_held in (
        ("held chords", show_audio.held_chords, False),
        ("a riser", show_audio.with_riser, False),
        ("Hold through a riser", show_audio.with_riser, True),
    ):
        results = ("tempo within 1 %", "drop on the beat", "the one kept")
        report(moment, results, (_breakdown(record, section, is_held) for record in records))
    fastest = sorted(every_record, key=lambda record: record.beat_seconds)[:_MAX_RECORDS]
    fast = (record.at_bpm(_HALF_TIME_BPMS[index % 4]) for index, record in enumerate(fastest))
    kept = filter(None, map(_keeps_tempo_in_half_time, fast))
    report("half time", ("one tempo throughout",), kept)
    report("its own click", ("stops", "at the song's tempo"), map(_ends_with_echo, records))
