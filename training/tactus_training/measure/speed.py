"""CPU time and memory of `tactus analyze`, beside aubio on the same 44.1 kHz audio in one run."""

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

from ..geometry import Array
from .annotated import annotated_clips
from .peers import RATE_HZ, aubio_beats, read_mono
from .program import program

_REPEATS = 3


def usage(arguments: list[str], repeats: int = _REPEATS) -> tuple[float, float]:
    """Of `tactus analyze`, from start to exit: its least CPU seconds, and its peak megabytes."""
    # A child of this large process would inherit its peak, so GNU time stands between.
    command = ["/usr/bin/time", "-f", "%U %S %M", str(program()), "analyze", *arguments]
    runs = [subprocess.run(command, capture_output=True, check=True) for _ in range(repeats)]
    figures = np.array([run.stderr.split()[-3:] for run in runs], float)
    return float(figures[:, :2].sum(1).min()), float(figures[:, 2].max() / 1024)


def _run_tactus(
    audio: Array, *flags: str, subtype: str = "PCM_16", repeats: int = _REPEATS
) -> tuple[float, float]:
    with tempfile.NamedTemporaryFile(suffix=".wav") as file:
        soundfile.write(file.name, audio, RATE_HZ, subtype)
        return usage([file.name, *flags], repeats)


def _aubio_seconds(audio: Array) -> float:
    """Tracking alone, without loading or decoding."""
    start = time.process_time()
    aubio_beats(audio)
    return time.process_time() - start


def benchmark(folder: Path) -> None:
    music = np.concatenate([read_mono(clip) for clip in annotated_clips(folder)])
    seconds = 600
    audio = np.resize(music, seconds * RATE_HZ)
    aubio_seconds = min(_aubio_seconds(audio) for _ in range(_REPEATS))
    print(f"{'aubio':24}{100 * aubio_seconds / seconds:.3f} % of a core")
    for name, samples, subtype in (
        ("Tactus, mono", audio, "PCM_16"),
        ("Tactus, stereo", np.stack([audio, np.roll(audio, 9)], 1), "PCM_16"),
        ("Tactus, silence", 0 * audio, "FLOAT"),
        ("Tactus, denormals", audio * np.float32(1e-39), "FLOAT"),
    ):
        cpu_seconds, _ = _run_tactus(samples, subtype=subtype)
        share, ratio = 100 * cpu_seconds / seconds, cpu_seconds / aubio_seconds
        print(f"{name:24}{share:.3f} % of a core, {ratio:.2f} times aubio")
    two_hours = np.resize(music, 120 * 60 * RATE_HZ)
    for name, flags in (("live", []), ("hindsight", ["--hindsight"])):
        cpu_seconds, megabytes = _run_tactus(two_hours, *flags, repeats=1)
        print(f"{f'Two hours, {name}':24}{cpu_seconds:.0f} s of CPU, {megabytes:.0f} MB at most")
