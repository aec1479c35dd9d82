"""Finds and decodes recordings, and plays tracker modules, whose beats are exact."""

import ctypes
import hashlib
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from ..clip import Clip, load_clips, save_clips
from ..geometry import FRAME_RATE_HZ, HOP_SAMPLES, SAMPLE_RATE_HZ
from ..model.spectrogram import compact_spectrograms
from .sources import MODULE_PACKAGES, Sources, decode

_MODULE_FRAMES = 120 * FRAME_RATE_HZ
_PATTERN_ROWS = 64
_AUDIO_SUFFIXES = ".aac .aif .aiff .flac .m4a .mp3 .ogg .opus .wav".split()
# Smaller files in a game are sound effects. Its music repeats, so the opening is enough.
_MIN_GAME_MUSIC_BYTES = 600_000
_MAX_GAME_MUSIC_SECONDS = 60
_MAX_RECORDING_SECONDS = 600
_MIN_RECORDING_SECONDS = 15


@dataclass(frozen=True)
class Recording:
    original: Path
    # A mono copy at the training rate, in the work folder.
    wav: Path

    @property
    def beats_file(self) -> Path:
        return self.original.with_suffix(".beats")

    def unlabelled(self) -> Clip:
        return load_clips([self.wav.with_suffix(".clips")])[0]


def _decoded(files: list[Path], max_seconds: float, cache: Path) -> list[Recording]:
    recordings = []
    for file in files:
        name = hashlib.sha256(bytes(file.resolve()) + b"%d" % file.stat().st_size).hexdigest()
        wav, spectrograms = cache / f"{name}.wav", cache / f"{name}.clips"
        if not spectrograms.exists():
            try:
                audio = decode(file, max_seconds)
            except subprocess.CalledProcessError as error:
                print(f"Skipping {file}: {error.stderr.decode(errors='replace').strip()}")
                continue
            if len(audio) < _MIN_RECORDING_SECONDS * SAMPLE_RATE_HZ:
                print(f"Skipping {file}: it is under {_MIN_RECORDING_SECONDS} s long")
                continue
            cache.mkdir(parents=True, exist_ok=True)
            soundfile.write(wav, audio / (abs(audio).max() + 1e-9), SAMPLE_RATE_HZ)
            save_clips(spectrograms, [Clip(file.name, *compact_spectrograms(audio), None)])
        recordings.append(Recording(file, wav))
    return recordings


def game_music(package: str, sources: Sources, cache: Path) -> list[Recording]:
    files = sources.files([package], ".ogg", ".opus", ".g722")
    music = [file for file in files if file.stat().st_size >= _MIN_GAME_MUSIC_BYTES]
    return _decoded(music, _MAX_GAME_MUSIC_SECONDS, cache)


def audio_files_in(folder: Path) -> list[Path]:
    files = sorted(path for path in folder.rglob("*") if path.suffix.lower() in _AUDIO_SUFFIXES)
    if not files:
        raise SystemExit(f"{folder}: no audio file ({', '.join(_AUDIO_SUFFIXES)}) was found there")
    return files


def recordings_in(folder: Path, cache: Path) -> list[Recording]:
    return _decoded(audio_files_in(folder), _MAX_RECORDING_SECONDS, cache)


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
