"""Sets the beats that Tactus found beside the true ones."""

from pathlib import Path
from typing import Any, NamedTuple

import mir_eval
import numpy as np

from ..geometry import Array
from .annotated import annotated_clips, read_beats
from .program import json_lines

UNSCORED_SECONDS = 5
TOLERANCE_SECONDS = 0.07
FOLLOWED_F = 0.85


class Tracked(NamedTuple):
    path: Path
    true_times: Array
    true_positions: Array
    analysis: Any

    def found(self, field: str) -> Array:
        return column(self.analysis, field)

    def is_followed(self) -> bool:
        scored = (
            times[times >= UNSCORED_SECONDS] for times in (self.true_times, self.found("time"))
        )
        return bool(mir_eval.beat.f_measure(*scored) >= FOLLOWED_F)


def column(analysis: Any, field: str) -> Array:
    return np.array([beat[field] for beat in analysis["beats"]])


def track(folders: list[Path], *flags: str) -> list[Tracked]:
    clips = [clip for folder in folders for clip in annotated_clips(folder)]
    return [
        Tracked(clip, *read_beats(clip.with_suffix(".beats")), analysis)
        for clip, analysis in zip(clips, json_lines("analyze", *clips, *flags), strict=True)
    ]


def nearest(times: Array, among: Array) -> tuple[Array, Array]:
    """For each time, the index of the nearest of `among`, and how many seconds away that is."""
    distances = np.abs(times[:, None] - np.append(among, np.inf))
    return distances.argmin(1), distances.min(1)
