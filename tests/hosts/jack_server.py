"""A JACK server on its dummy driver, and clients that stand for a studio's other programs."""

import contextlib
import os
import subprocess

import jack
import numpy as np
from mock_room import wait_for

RATE_HZ = 44100
NAME = f"tactus-test-{os.getpid()}"
SETTINGS = {"JACK_NO_AUDIO_RESERVATION": "1", "JACK_DEFAULT_SERVER": NAME}


@contextlib.contextmanager
def running(period_frames=256):
    command = ["jackd", "--name", NAME, "--no-realtime", "--sync", "--timeout", "5000"]
    command += ["-d", "dummy", "-r", str(RATE_HZ), "-p", str(period_frames)]
    with subprocess.Popen(
        command, env=os.environ | SETTINGS, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as jackd:
        try:
            client("probe").close()
            yield jackd
        finally:
            jackd.terminate()
            try:
                jackd.wait(3)
            except subprocess.TimeoutExpired:
                jackd.kill()
                jackd.wait()
                # A killed server keeps one of JACK's eight places until its name is used again.
                with running():
                    pass


def client(name):
    """Waits for the server."""

    def connect():
        with contextlib.suppress(jack.JackError):
            return jack.Client(name, servername=NAME, no_start_server=True)

    return wait_for(connect, 10)


def recorder(name, take):
    """A client that, while it is entered, hands `take` each MIDI message's frame and bytes."""
    listener = client(name)
    midi_input = listener.midi_inports.register("in")

    @listener.set_process_callback
    def record(_frames):
        for frame, data in midi_input.incoming_midi_events():
            take(frame, tuple(bytes(data)))

    return listener


class Player:
    """Loops `audio` on its ports, while it is entered and `is_playing`."""

    def __init__(self, audio, name="player", ports=("out",), is_playing=True):
        self.client, self.is_playing = client(name), is_playing
        self.seconds, self._frames = 0, 0
        outputs = [self.client.outports.register(port) for port in ports]

        @self.client.set_process_callback
        def play(frames):
            self.seconds = self._frames / RATE_HZ
            is_playing = self.is_playing
            block = audio.take(self._frames + np.arange(frames), mode="wrap") * is_playing
            for output in outputs:
                output.get_array()[:] = block
            self._frames += frames * is_playing

    def __enter__(self):
        self.client.activate()
        return self

    def __exit__(self, *_):
        self.client.deactivate()
        self.client.close()

    def peers(self, port):
        return [peer.name for peer in self.client.get_all_connections(port)]
