"""The built VST3 and program, in hosts that are not ours. `cargo xtask test` runs these."""

import json
import os
import subprocess
from pathlib import Path

import desktop as desktops
import numpy as np
import pytest
import soundfile
from jack_server import RATE_HZ
from mock_room import Room

TARGET = Path(os.environ.get("TACTUS_TARGET", "target")).resolve()


@pytest.fixture(scope="session")
def program():
    return str(TARGET / "release/tactus")


@pytest.fixture(scope="session")
def vst3():
    return str(TARGET / "bundled/tactus.vst3")


@pytest.fixture(scope="session")
def song(tmp_path_factory):
    """The bundled piece at 44.1 kHz: 120 BPM from a downbeat, and it loops."""
    path = tmp_path_factory.mktemp("song") / "song.wav"
    demo = Path(__file__).parents[2] / "assets/demo.ogg"
    command = ["ffmpeg", "-v", "error", "-i", demo, "-ar", str(RATE_HZ), "-c:a", "pcm_f32le", path]
    subprocess.run(command, check=True)
    return path


@pytest.fixture(scope="session")
def stereo(song):
    return np.stack([soundfile.read(song, dtype="float32")[0]] * 2)


@pytest.fixture(scope="session")
def assert_triggers_match_analyze(program, song):
    analysis = json.loads(subprocess.check_output([program, "analyze", "--format", "json", song]))
    beats = np.array([beat["time"] for beat in analysis["beats"]])

    def check(signal):
        triggers = (np.flatnonzero(np.diff((signal > 0.5).astype(int)) > 0) + 1) / RATE_HZ
        assert len(triggers) == len(beats) > 40
        assert abs(triggers - beats).max() < 0.001
        settled = triggers[triggers > 5]
        assert abs(settled - np.round(settled * 2) / 2).max() < 0.01

    return check


@pytest.fixture(scope="session")
def mocks(tmp_path_factory, song):
    folder = tmp_path_factory.mktemp("mocks")
    for source in (Path(__file__).parents[1] / "mocks").glob("*.c"):
        library = folder / f"{source.stem}.so"
        flags = ["-O2", "-Wall", "-Werror", "-shared", "-fPIC"]
        subprocess.run(["cc", *flags, source, "-o", library, "-lasound"], check=True)
    whole_bars = ["-t", "24", "-ar", "48000", "-f", "f32le", folder / "song"]
    subprocess.run(["ffmpeg", "-v", "error", "-i", song, *whole_bars], check=True)
    return folder


@pytest.fixture
def room(tmp_path, program, mocks):
    return Room(tmp_path, program, mocks, mocks / "song")


@pytest.fixture
def desktop(tmp_path):
    with desktops.running(tmp_path) as desktop:
        yield desktop
