"""Folders of audio with true beats, and the `.beats` files that hold beats."""

import re
from pathlib import Path

import numpy as np

from ..geometry import Array

_AUDIO_SUFFIXES = (".wav", ".flac", ".ogg", ".mp3")


def annotated_clips(folder: Path) -> list[Path]:
    """The audio files that have a `.beats` file beside them."""
    audio = [path for path in sorted(folder.glob("*")) if path.suffix.lower() in _AUDIO_SUFFIXES]
    clips = [path for path in audio if path.with_suffix(".beats").exists()]
    if not clips:
        raise SystemExit(f"{folder}: no audio file has a .beats file of the same name")
    return clips


def read_beats(path: Path) -> tuple[Array, Array]:
    """Times in seconds, and positions in the bar, which are 0 where the file gives none."""
    data = path.read_bytes()
    text = data.decode(
        "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace"
    )
    rows = []
    for number, line in enumerate(text.splitlines(), 1):
        if not line.strip() or line.startswith("# "):
            continue
        fields = re.fullmatch(
            r'"?(\d+\.?\d*(?:e[+-]?\d+)?)"?(?:\s+"?(\d+)(?:\.0*)?"?)?\s*', line.lstrip(" ")
        )
        if fields is None:
            raise SystemExit(f"{path}:{number}: expected seconds, then maybe a position: {line!r}")
        rows.append((float(fields[1]), int(fields[2] or 0)))
    if len(rows) < 2:
        raise SystemExit(f"{path}: fewer than two beats")
    table = np.array(sorted(rows)).reshape(-1, 2)
    return table[:, 0], table[:, 1].astype(int)
