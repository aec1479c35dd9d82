import json
import os
import signal
import subprocess
import threading
import time

import jack
import numpy as np
import pytest
from conftest import RATE_HZ

TICK, START, STOP = 0xF8, 0xFA, 0xFC
BEAT_NOTE = (0x9F, 36)
STEP_SECONDS = 24
RELEASED_PORTS = {"in_left", "in_right", "sidechain_left", "sidechain_right", "midi_out"}
RELEASED_PORTS |= {"out_left", "out_right", "trigger", "beat_ramp", "bar_ramp"}


def wait_for(attempt):
    for _ in range(200):
        try:
            return attempt()
        except jack.JackError:
            time.sleep(0.05)
    return attempt()


@pytest.fixture
def server():
    name = f"tactus-test-{os.getpid()}"
    command = ["jackd", "--name", name, "--no-realtime", "--sync", "--timeout", "5000"]
    environment = os.environ | {"JACK_NO_AUDIO_RESERVATION": "1", "JACK_DEFAULT_SERVER": name}
    command += ["-d", "dummy", "-r", str(RATE_HZ), "-p", "256"]
    with subprocess.Popen(
        command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as jackd:
        try:
            yield name, environment
        finally:
            jackd.terminate()


def test_clock_is_steady_and_keeps_24_ticks_a_beat_through_a_step(program, server, stereo):
    name, environment = server
    faster = np.interp(np.arange(12 * RATE_HZ) * 140 / 120, np.arange(stereo.shape[1]), stereo[0])
    audio = np.concatenate([stereo[0], faster]).astype(np.float32)
    # Two clients, since one that fed Tactus and listened to it would make a loop.
    player = wait_for(lambda: jack.Client("player", servername=name, no_start_server=True))
    recorder = jack.Client("recorder", servername=name, no_start_server=True)
    output, midi_input = player.outports.register("out"), recorder.midi_inports.register("in")
    is_playing, has_ended, events, position = threading.Event(), threading.Event(), [], [0, 0]

    @player.set_process_callback
    def play(frames):
        position[:] = position[1], position[1] + frames * is_playing.is_set()
        block = audio[slice(*position)]
        output.get_array()[:] = np.pad(block, (0, frames - len(block)))
        if position[0] >= len(audio):
            has_ended.set()

    @recorder.set_process_callback
    def record(_frames):
        for offset, data in midi_input.incoming_midi_events():
            events.append(((position[0] + offset) / RATE_HZ, tuple(bytes(data))))

    command = [program, "live", "--backend", "jack", "--no-window", "--input-device", "player"]
    with (
        player,
        recorder,
        subprocess.Popen(
            command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
        ) as live,
    ):
        try:
            assert b"JACK at 44100 Hz" in live.stderr.readline()
            assert {port.shortname for port in recorder.get_ports("tactus:")} >= RELEASED_PORTS
            recorder.connect("tactus:midi_out", midi_input)
            assert player.get_all_connections("tactus:out_left") == []
            is_playing.set()
            assert has_ended.wait(120)
        finally:
            live.send_signal(signal.SIGINT)
        assert live.wait(10) == 0

    ticks = np.array([seconds for seconds, data in events if data[0] == TICK])
    steady = ticks[(ticks > 8) & (ticks < STEP_SECONDS)]
    bpm = 60 / 24 / np.diff(steady).mean()
    jitter_ms = 1000 * abs(np.diff(steady) - np.diff(steady).mean()).max()
    print(f"clock {bpm:.4f} BPM, worst tick {jitter_ms:.3f} ms from the mean interval")
    assert abs(bpm - 120) < 0.05
    assert jitter_ms < 0.2

    beats = np.array([seconds for seconds, data in events if data[:2] == BEAT_NOTE])
    assert set(np.diff(np.searchsorted(ticks, beats))) == {24}
    late = (
        (beats[(beats > STEP_SECONDS + 5) & (beats < len(audio) / RATE_HZ)] - STEP_SECONDS)
        * 140
        / 60
    )
    assert len(late) > 12 and abs(late - late.round()).max() < 0.05
    transport = [data[0] for _, data in events if data[0] in (START, STOP)]
    assert transport[0] == START and transport[-1] == STOP


def test_the_system_backend_follows_its_input_and_keeps_it_from_the_speakers(
    program, server, stereo, tmp_path
):
    """ALSA's JACK plugin stands in for a sound card."""
    name, environment = server
    (tmp_path / ".asoundrc").write_text(
        "pcm.!default { type jack\n"
        'capture_ports { 0 "card:microphone" 1 "card:microphone" }\n'
        'playback_ports { 0 "card:speaker" 1 "card:speaker" } }\n'
    )
    card = wait_for(lambda: jack.Client("card", servername=name, no_start_server=True))
    microphone, speaker = card.outports.register("microphone"), card.inports.register("speaker")
    peaks = []

    @card.set_process_callback
    def play(frames):
        indices = np.arange(frames) + len(peaks) * frames
        microphone.get_array()[:] = stereo[0].take(indices, mode="wrap")
        peaks.append(abs(speaker.get_array()).max())

    def run(*flags):
        command = [program, "live", "--backend", "system", "--no-window", "--format", "json"]
        output = subprocess.check_output(
            [*command, *flags], env=environment | {"HOME": str(tmp_path)}, timeout=60
        )
        return [json.loads(line) for line in output.splitlines()]

    with card:
        beats = run("--seconds", "10")
        assert len(beats) > 5 and abs(np.median([beat["bpm"] for beat in beats]) - 120) < 1
        assert max(peaks) == 0
        run("--seconds", "2", "--monitor")
        assert max(peaks) > 0.1
