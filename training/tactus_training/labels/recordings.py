"""Labels recordings: from a `.beats` file where there is one, and else with `--hindsight`.

Hindsight hears the future, so it is right in places where the live tracker is not, and those are
the places worth learning from. A label is kept where it survives a change of speed and pitch.
"""

import itertools
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from ..clip import UNKNOWN_METRE, Clip, frame_seconds
from ..geometry import FRAME_RATE_HZ, METRES, SAMPLE_RATE_HZ, SEMITONE_RATE_HZ, Array
from ..material.recordings import Recording
from ..measure.annotated import read_beats
from ..measure.program import json_lines
from ..measure.scoring import column, nearest

_MAX_SHIFT_SECONDS = 0.045
_MAX_BEAT_SECONDS = 1.3
_MIN_CLIP_SECONDS = 12
_MAX_CLIP_SECONDS = 40
_MIN_CONFIDENCE = 0.35
_FILES_PER_RUN = 25


class Labels(NamedTuple):
    """One value a beat in each."""

    times: Array
    # 1 is the downbeat, and 0 unknown.
    positions: Array
    # Whether the beat before this one is labelled too.
    follows_on: Array


def _from_file(path: Path) -> Labels:
    times, positions = read_beats(path)
    return Labels(times, positions, np.diff(times, prepend=-np.inf) < _MAX_BEAT_SECONDS)


def _from_hindsight(recordings: list[Recording], model: Path) -> Iterator[Labels]:
    flags = ("--hindsight", f"--model={model}")
    plain = json_lines("analyze", *(recording.wav for recording in recordings), *flags)
    # Toward the middle of the range, where a tempo that was halved or doubled would change.
    speeds = [1.1 if (analysis["bpm"] or 0) < 120 else 0.9 for analysis in plain]
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{index}.wav") for index in range(len(recordings))]
        for path, recording, speed in zip(paths, recordings, speeds, strict=True):
            audio, _ = soundfile.read(recording.wav, dtype="int16")
            soundfile.write(path, audio, round(SAMPLE_RATE_HZ * speed))
        changed = json_lines("analyze", *paths, *flags)
    for analysis, other, speed in zip(plain, changed, speeds, strict=True):
        times, positions = column(analysis, "time"), column(analysis, "position")
        index, distances = nearest(times, column(other, "time") * speed)
        is_kept = distances < _MAX_SHIFT_SECONDS
        is_kept &= column(analysis, "confidence") > _MIN_CONFIDENCE
        follows_on = is_kept & np.roll(is_kept, 1) & (np.diff(index, prepend=-9) == 1)
        follows_on &= np.diff(times, prepend=-np.inf) < _MAX_BEAT_SECONDS
        bars_agree = positions == np.append(column(other, "position"), 0)[index]
        yield Labels(times, positions * bars_agree, follows_on)


def _clip(whole: Clip, times: Array, positions: Array) -> Clip:
    """The part between the first beat and the last. It has a metre only if its count is regular."""
    metre, counts = int(positions.max()), positions[0] - 1 + np.arange(len(times))
    if metre not in METRES or (positions != counts % metre + 1).any():
        metre = UNKNOWN_METRE
    # Both spectrograms have a frame at each tenth of a second.
    first, last = int(np.ceil(times[0] * 10)), int(times[-1] * 10)
    bands, semitones = (
        rows[first * rate_hz // 10 : last * rate_hz // 10]
        for rows, rate_hz in ((whole.bands, FRAME_RATE_HZ), (whole.semitones, SEMITONE_RATE_HZ))
    )
    beats = np.interp(first / 10 + frame_seconds(len(bands)), times, counts).astype(np.float32)
    return replace(whole, bands=bands, semitones=semitones, beats=beats, metre=metre)


def _clips(recording: Recording, labels: Labels) -> Iterator[Clip]:
    whole = recording.unlabelled()
    times = labels.times[labels.times < len(whole.bands) / FRAME_RATE_HZ]
    starts = np.flatnonzero(~labels.follows_on[: len(times)])
    for start, end in itertools.pairwise([*starts, len(times)]):
        seconds = times[end - 1] - times[start]
        if seconds > _MIN_CLIP_SECONDS:
            for part in np.array_split(np.arange(start, end), seconds // _MAX_CLIP_SECONDS + 1):
                yield _clip(whole, times[part], labels.positions[part])


def label(recordings: list[Recording], model: Path) -> list[Clip]:
    """`model` is the folder of the model that labels those without a `.beats` file."""
    labelled = [(r, _from_file(r.beats_file)) for r in recordings if r.beats_file.exists()]
    rest = [recording for recording in recordings if not recording.beats_file.exists()]
    for first in range(0, len(rest), _FILES_PER_RUN):
        some = rest[first : first + _FILES_PER_RUN]
        labelled += zip(some, _from_hindsight(some, model), strict=True)
    return [clip for recording, labels in labelled for clip in _clips(recording, labels)]
