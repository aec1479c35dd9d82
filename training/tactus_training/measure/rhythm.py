"""Measures `tactus match`, clarity and style on real clips."""

import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
import soundfile
import soxr

from .annotated import annotated_clips
from .program import json_lines

_SPEEDS = (0.85, 1.18)
_SKIPPED_SECONDS = 5
# GTZAN's genres that are not themselves a style's name.
_FITTING_STYLES = {"disco": ("funk", "electronic"), "hiphop": ("hip-hop",), "metal": ("rock",)}


def _group(clip: Path) -> str:
    """GTZAN's clips are named after their genre."""
    return clip.stem.split(".")[0] if "." in clip.stem else clip.parent.name


def measure_clarity(folders: list[Path]) -> None:
    clips = [clip for folder in folders for clip in annotated_clips(folder)]
    clarities = defaultdict(list)
    for clip, description in zip(clips, json_lines("describe", *clips), strict=True):
        clarities[_group(clip)].append(description["clarity"] or 0)
    for group, values in clarities.items():
        print(f"clarity of {group} ({len(values)} clips): {np.mean(values):.2f}")


def measure_style(folders: list[Path]) -> None:
    clips = [clip for folder in folders for clip in annotated_clips(folder)]
    clips = [clip for clip in clips if _group(clip) != "classical"]
    styles = [description["style"] for description in json_lines("describe", *clips)]
    fits = [
        style in _FITTING_STYLES.get(_group(clip), (_group(clip),))
        for clip, style in zip(clips, styles, strict=True)
        if style not in (None, "unsure")
    ]
    print(f"a style is named for {len(fits)} of {len(clips)} clips, and fits {sum(fits)}")


def measure_matching(folders: list[Path], every: int) -> None:
    """Each query is a clip at another speed and pitch, started late, among all the clips."""
    clips = [clip for folder in folders for clip in annotated_clips(folder)]
    outcomes = defaultdict(list)
    with tempfile.NamedTemporaryFile(suffix=".wav") as query:
        for index, clip in enumerate(clips[::every]):
            speed = _SPEEDS[index % 2]
            audio, rate_hz = soundfile.read(clip, dtype="float32")
            changed = soxr.resample(audio[_SKIPPED_SECONDS * rate_hz :], rate_hz * speed, rate_hz)
            soundfile.write(query.name, changed, rate_hz, "FLOAT")
            best = json_lines("match", query.name, *clips)[0][0]
            is_found = best["file"] == str(clip) and abs(best["speed_ratio"] / speed - 1) < 0.02
            outcomes["classical" if _group(clip) == "classical" else "other"].append(is_found)
    for group, found in outcomes.items():
        print(f"{group}: {sum(found)} of {len(found)} found first, with the speed within 2 %")
