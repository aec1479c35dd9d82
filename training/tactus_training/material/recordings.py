"""Spectrograms of real recordings, and of tracker modules with their exact beats."""

import ctypes
import subprocess
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..clip import Clip
from ..geometry import FRAME_RATE_HZ, HOP_SAMPLES, SAMPLE_RATE_HZ
from ..model.spectrogram import compact_spectrograms
from .sources import MODULE_PACKAGES, Sources, decode

_PASSAGE_SAMPLES = 40 * SAMPLE_RATE_HZ
_MODULE_FRAMES = 120 * FRAME_RATE_HZ
_LONGEST_SECONDS = 160
_SMALLEST_BYTES = 600_000
_PATTERN_ROWS = 64


def passages(package: str, sources: Sources) -> Iterator[Clip]:
    """A package's music, unlabelled."""
    for file in sources.files([package], ".ogg", ".opus", ".g722"):
        if file.stat().st_size < _SMALLEST_BYTES:
            continue
        try:
            audio = decode(file, _LONGEST_SECONDS)
        except subprocess.CalledProcessError as error:
            print(f"Skipping {file}: {error.stderr.decode(errors='replace').strip()}")
            continue
        for start in range(0, len(audio) - _PASSAGE_SAMPLES * 3 // 4, _PASSAGE_SAMPLES):
            spectrograms = compact_spectrograms(audio[start : start + _PASSAGE_SAMPLES])
            yield Clip(f"{package}/{file.name}", *spectrograms, None)


def _play_module(library: ctypes.CDLL, file: Path) -> Clip | None:
    """A pattern of 64 rows is taken as whole bars of four, if the rows pass at a steady rate."""
    data = file.read_bytes()
    create = library.openmpt_module_create_from_memory2
    create.restype = ctypes.c_void_p
    module = ctypes.c_void_p(create(data, ctypes.c_size_t(len(data)), *[None] * 7))
    if not module:
        return None
    audio = np.zeros((_MODULE_FRAMES * 7, HOP_SAMPLES // 7), np.float32)
    rows = []
    for block in audio:
        length, pointer = ctypes.c_size_t(len(block)), ctypes.c_void_p(block.ctypes.data)
        if not library.openmpt_module_read_float_mono(module, SAMPLE_RATE_HZ, length, pointer):
            break
        rows.append(library.openmpt_module_get_current_row(module))
    library.openmpt_module_destroy(module)
    changes = np.flatnonzero(np.diff(rows)) + 1
    regular = np.diff(np.array(rows)[changes], prepend=0) % _PATTERN_ROWS == 1
    changes = changes[: np.argmin(np.append(regular, False))]
    if len(changes) < 3 * _PATTERN_ROWS:
        return None
    row_frames = (np.append(0, changes) + 0.5) / 7
    row_seconds = np.diff(row_frames) / FRAME_RATE_HZ
    rows_per_beat = [n for n in (4, 8) if 80 < 60 / (n * row_seconds.mean()) < 160]
    if not rows_per_beat or row_seconds.std() > 0.05 * row_seconds.mean():
        return None
    bands, semitones = compact_spectrograms(audio.ravel()[: int(row_frames[-1]) * HOP_SAMPLES])
    row = np.interp(np.arange(1, len(bands) + 1), row_frames, np.arange(len(row_frames)))
    clip = Clip(f"modules/{file.name}", bands, semitones, row / rows_per_beat[0], 4)
    return clip if len(bands) > 15 * FRAME_RATE_HZ else None


def play_modules(sources: Sources) -> list[Clip]:
    library = ctypes.CDLL("libopenmpt.so.0")
    files = sources.files(MODULE_PACKAGES, ".mod", ".xm", ".it", ".s3m")
    return [clip for file in files if (clip := _play_module(library, file))]
