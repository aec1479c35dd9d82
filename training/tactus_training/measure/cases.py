"""Runs generated cases through `tactus analyze`, and counts how many come out right."""

import os
import tempfile
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
import soundfile

from ..geometry import Array
from .program import json_lines


class Case(NamedTuple):
    audio: Array
    rate_hz: int
    flags: list[str]
    # Takes the analysis, and says for each of the row's results whether it came out right.
    judge: Callable[[Any], list[bool]]


class Row(NamedTuple):
    name: str
    results: tuple[str, ...]
    cases: Iterable[Case]


def analyse(audio: Array, rate_hz: int, *flags: str) -> Any:
    with tempfile.NamedTemporaryFile(suffix=".wav") as file:
        soundfile.write(file.name, audio, rate_hz, "FLOAT")
        return json_lines("analyze", file.name, *flags)[0]


def report(name: str, results: tuple[str, ...], outcomes: Iterable[Any]) -> None:
    rows = np.array(list(outcomes), bool).reshape(-1, len(results))
    counts = (f"{result} {count}" for result, count in zip(results, rows.sum(0), strict=True))
    print(f"{name:34}of {len(rows):3}: {', '.join(counts)}", flush=True)


def print_rows(rows: Iterable[Row]) -> None:
    def outcome(case: Case) -> list[bool]:
        return case.judge(analyse(case.audio, case.rate_hz, *case.flags))

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for name, results, cases in rows:
            report(name, results, pool.map(outcome, cases))
