"""Folders of audio with true beats, and the `.beats` files that hold beats."""

from pathlib import Path

import numpy as np

from .geometry import Array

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
        if fields := line.partition("#")[0].split():
            try:
                rows.append((float(fields[0]), float(fields[1]) if fields[1:] else 0))
            except ValueError:
                raise SystemExit(
                    f"{path}:{number}: expected seconds and a position: {line!r}"
                ) from None
    table = np.array(sorted(rows)).reshape(-1, 2)
    return table[:, 0], table[:, 1].astype(int)
