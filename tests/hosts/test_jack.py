import contextlib
import json
import os
import signal
import subprocess

import jack_server
import numpy as np
import pytest
from jack_server import RATE_HZ, Player
from mock_room import BEAT_SECONDS, errors_ms, wait_for

TICK, START, STOP = 0xF8, 0xFA, 0xFC
BEAT_NOTE = (0x9F, 36)
STEP_SECONDS = 24
RELEASED_PORTS = {"in_left", "in_right", "sidechain_left", "sidechain_right", "midi_out"}
RELEASED_PORTS |= {"out_left", "out_right", "trigger", "beat_ramp", "bar_ramp"}


def transport(statuses):
    return [status for status in statuses if status in (START, STOP)]


@pytest.fixture
def server():
    with jack_server.running():
        yield os.environ | jack_server.SETTINGS


def test_clock_is_steady_and_keeps_24_ticks_a_beat_through_a_step(program, server, stereo):
    faster = np.interp(np.arange(12 * RATE_HZ) * 140 / 120, np.arange(stereo.shape[1]), stereo[0])
    audio = np.concatenate([stereo[0], faster]).astype(np.float32)
    # Two clients, since one that fed Tactus and listened to it would make a loop.
    player = Player(np.pad(audio, (0, 60 * RATE_HZ)), is_playing=False)
    events = []
    recorder = jack_server.recorder(
        "recorder", lambda frame, data: events.append((player.seconds + frame / RATE_HZ, data))
    )

    command = [program, "live", "--backend", "jack", "--no-window", "--input-device", "player"]
    with (
        player,
        recorder,
        subprocess.Popen(
            command, env=server, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
        ) as live,
    ):
        try:
            assert b"JACK at 44100 Hz" in live.stderr.readline()
            assert {port.shortname for port in recorder.get_ports("tactus:")} >= RELEASED_PORTS
            recorder.connect("tactus:midi_out", "recorder:in")
            assert player.peers("tactus:out_left") == []
            player.is_playing = True
            wait_for(lambda: player.seconds > len(audio) / RATE_HZ, 120)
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
    first, *_, last = transport(data[0] for _, data in events)
    assert (first, last) == (START, STOP)


def test_midi_is_early_by_the_latency_that_jack_states(room, stereo):
    room.environment |= jack_server.SETTINGS
    with jack_server.running(period_frames=1024), Player(stereo[0]) as player:
        notes = []

        def take(frame, data):
            if data[:2] == BEAT_NOTE:
                notes.append(player.seconds + frame / RATE_HZ)

        synth = jack_server.recorder("synth", take)
        with synth, room.run("live --backend jack --input-device player"):
            wait_for(lambda: "running" in room.said())
            # Latency passes through a client, so these two stand for a microphone and for a synth.
            player.client.connect("system:capture_1", player.client.inports.register("in"))
            synth.connect(synth.outports.register("out"), "system:playback_1")
            synth.connect("tactus:midi_out", "synth:in")
            room.next(notes.copy, 8)
            errors = errors_ms(room.next(notes.copy, 4))
    # The dummy driver states a period each way.
    print(f"{errors.round(1)} ms")
    assert abs(np.median(errors) + 1000 * 2 * 1024 / RATE_HZ) < 5


@pytest.mark.parametrize("ending", (signal.SIGTERM, signal.SIGKILL))
def test_time_is_kept_while_the_server_is_gone_and_it_is_joined_again(room, stereo, ending):
    room.environment |= jack_server.SETTINGS
    with contextlib.ExitStack() as first_server:
        jackd = first_server.enter_context(jack_server.running())
        with room.run("live --backend jack --demo --seconds 99 --midi-port #2 --stop-after 2"):
            room.next(room.beat_notes, 8)
            jackd.send_signal(ending)
            jackd.wait()
            wait_for(lambda: "the JACK server has stopped" in room.said())
            room.next(room.beat_notes, 4)
            with jack_server.running(), Player(stereo[0]) as player:
                wait_for(lambda: "tactus:out_left" in player.peers("system:playback_1"))
                room.next(room.beat_notes, 4)
                statuses = list(room.midi()[:, 2])
                beat_seconds = np.diff(room.beat_notes()[4:])
    print(beat_seconds.round(3))
    assert (statuses.count(START), statuses.count(STOP)) == (1, 0)
    assert abs(beat_seconds - BEAT_SECONDS).max() < BEAT_SECONDS / 10


def test_time_is_kept_while_the_server_hangs_and_its_own_followers_then_start_afresh(room):
    room.environment |= jack_server.SETTINGS
    with jack_server.running() as jackd:
        statuses = []
        synth = jack_server.recorder("synth", lambda _, data: statuses.append(data[0]))
        with synth, room.run("live --backend jack --demo --seconds 99 --midi-port #2"):
            wait_for(lambda: "running" in room.said())
            synth.connect("tactus:midi_out", "synth:in")
            wait_for(lambda: START in statuses)
            room.next(room.beat_notes, 4)
            jackd.send_signal(signal.SIGSTOP)
            wait_for(lambda: "the JACK server has stopped" in room.said())
            assert abs(np.diff(room.next(room.beat_notes, 4)) - BEAT_SECONDS).max() < 0.05
            heard = len(statuses)
            jackd.send_signal(signal.SIGCONT)
            wait_for(lambda: len(statuses) > heard + 48)
            wait_for(lambda: transport(statuses) == [START, STOP, START])
            assert transport(room.midi()[:, 2]) == [START]
    assert "CPU" not in room.said()


def test_a_server_that_hangs_holds_up_neither_the_end_nor_the_start(room):
    room.environment |= jack_server.SETTINGS
    with jack_server.running() as jackd:
        with room.run("live --backend jack --demo --seconds 99 --midi-port #2"):
            wait_for(lambda: START in room.midi()[:, 2])
            jackd.send_signal(signal.SIGSTOP)
        assert transport(room.midi()[:, 2]) == [START, STOP]
        command = [room.program, "live", "--backend", "jack"]
        refused = subprocess.run(command, env=room.environment, capture_output=True, timeout=20)
    assert refused.returncode == 1 and b"the JACK server does not answer" in refused.stderr


def test_freewheeling_stops_the_followers_and_sends_them_no_burst(room):
    room.environment |= jack_server.SETTINGS
    with (
        jack_server.running(),
        jack_server.client("exporter") as exporter,
        room.run("live --backend jack --demo --seconds 99 --midi-port #2"),
    ):
        wait_for(lambda: START in room.midi()[:, 2])
        exporter.set_freewheel(True)
        wait_for(lambda: STOP in room.midi()[:, 2])
        sent, lines = len(room.midi()), room.said().count("\n")
        wait_for(lambda: room.said().count("\n") > lines + 50)
        assert TICK not in room.midi()[sent:, 2]
        exporter.set_freewheel(False)
        wait_for(lambda: START in room.midi()[sent:, 2])
        assert abs(np.median(np.diff(room.next(room.beat_notes, 4))) - BEAT_SECONDS) < 0.02


def test_pipewire_is_joined_again_after_a_restart(room):
    def ports():
        return subprocess.run(["pw-link", "-o"], env=room.environment, capture_output=True)

    @contextlib.contextmanager
    def pipewire():
        with subprocess.Popen(
            "pipewire", env=room.environment, stderr=subprocess.DEVNULL
        ) as server:
            try:
                wait_for(lambda: ports().returncode == 0)
                yield
            finally:
                server.terminate()

    tactus, room.program = room.program, "pw-jack"
    with contextlib.ExitStack() as first_server:
        first_server.enter_context(pipewire())
        with room.run(f"{tactus} live --backend jack --demo --seconds 99 --midi-port #2"):
            room.next(room.beat_notes, 6)
            first_server.close()
            room.next(room.beat_notes, 2)
            with pipewire():
                wait_for(lambda: b"tactus:out_left" in ports().stdout)
                room.next(room.beat_notes, 2)
                assert STOP not in room.midi()[:, 2]


def test_a_source_that_quits_is_reported_and_patched_again_when_it_is_back(room, server, stereo):
    room.environment |= jack_server.SETTINGS
    with contextlib.ExitStack() as first_life:
        first_life.enter_context(Player(stereo[0], "My Player"))
        with room.run("live --backend jack --input-device play --midi-port #2 --stop-after 1"):
            room.next(room.beat_notes, 8)
            first_life.close()
            wait_for(lambda: "Input problem" in room.said())
            room.next(room.beat_notes, 12)
            assert STOP not in room.midi()[:, 2]
            with Player(stereo[0], "My Player") as player:
                wait_for(lambda: len(player.peers("My Player:out")) == 2)
                # What a user then does in a patchbay is left alone.
                player.client.disconnect("My Player:out", "tactus:in_right")
                room.next(room.beat_notes, 2)
                assert player.peers("My Player:out") == ["tactus:in_left"]


def test_the_system_backend_follows_its_input_and_keeps_it_from_the_speakers(
    program, server, stereo, tmp_path
):
    """ALSA's JACK plugin stands in for a sound card."""
    (tmp_path / ".asoundrc").write_text(
        "pcm.!default { type jack\n"
        'capture_ports { 0 "card:microphone" 1 "card:microphone" }\n'
        'playback_ports { 0 "card:speaker" 1 "card:speaker" } }\n'
    )
    card = jack_server.client("card")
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
            [*command, *flags], env=server | {"HOME": str(tmp_path)}, timeout=60
        )
        return [json.loads(line) for line in output.splitlines()]

    with card:
        beats = run("--seconds", "10")
        assert len(beats) > 5 and abs(np.median([beat["bpm"] for beat in beats]) - 120) < 1
        assert max(peaks) == 0
        run("--seconds", "2", "--monitor")
        assert max(peaks) > 0.1
