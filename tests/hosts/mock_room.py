"""Runs `tactus live` among the mock sound cards and MIDI devices of tests/mocks."""

import contextlib
import os
import subprocess
import time

import numpy as np

BEAT_SECONDS = 0.5


def wait_for(condition, patience_seconds=20):
    deadline = time.monotonic() + patience_seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return result


def errors_ms(times):
    """Against the beats of the song in the room."""
    return 1000 * ((np.asarray(times) + BEAT_SECONDS / 2) % BEAT_SECONDS - BEAT_SECONDS / 2)


class Room:
    def __init__(self, folder, program, mocks, song):
        self.folder, self.program = folder, program
        (folder / "song").symlink_to(song)
        os.mkfifo(folder / "midi-in")
        self.config = folder / "alsa.conf"
        self.config.write_text(f'pcm_type.card.lib "{mocks}/card.so"\n')
        self.environment = {name: value for name, value in os.environ.items() if name != "DISPLAY"}
        self.environment |= {
            "ALSA_CONFIG_PATH": str(self.config),
            "LD_PRELOAD": str(mocks / "sequencer.so"),
            "MOCK_FOLDER": str(folder),
            "XDG_CONFIG_HOME": str(folder),
            "XDG_RUNTIME_DIR": str(folder),
        }

    def add_pcm(self, name, definition, title=None):
        with self.config.open("a") as config:
            print(f'pcm.{name} {{ {definition} hint.description "{title or name}" }}', file=config)

    def add_card(self, name, title=None, **options):
        words = " ".join(f"{key} {value}" for key, value in options.items())
        self.add_pcm(name, f"type card {words}", title)

    @contextlib.contextmanager
    def run(self, arguments):
        """It must still be running at the end, and then stop cleanly."""
        with (self.folder / "said").open("w") as said:
            command = [self.program, *arguments.split()]
            process = subprocess.Popen(command, env=self.environment, stdout=said, stderr=said)
        try:
            yield process
            assert process.poll() is None
        finally:
            process.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(20)
            process.kill()
            print(self.said())
        assert process.wait() == 0

    def live(self, flags=""):
        return self.run(f"live --backend system {flags}")

    def said(self):
        return (self.folder / "said").read_text()

    def _rows(self, name, width):
        path = self.folder / name
        text = path.read_text() if path.exists() else ""
        return np.array(text[: text.rfind("\n") + 1].split(), float).reshape(-1, width)

    def midi(self):
        """A row a message: seconds, the device, and three bytes."""
        return self._rows("midi-out", 5)

    def beat_notes(self):
        midi = self.midi()
        return midi[(midi[:, 2] == 0x9F) & (midi[:, 3] == 36), 0]

    def clicks(self):
        return self._rows("played", 1)[:, 0]

    def opened(self):
        """A line a stream: its card, "in" or "out", and the frames in its period."""
        path = self.folder / "opened"
        return path.read_text().splitlines() if path.exists() else []

    def next(self, times, count):
        """Waits for so many more of `times()`, and returns them."""
        known = len(times())
        wait_for(lambda: len(times()) >= known + count)
        return times()[known : known + count]

    @contextlib.contextmanager
    def unplugged(self, card):
        mark = self.folder / f"{card}.unplugged"
        mark.touch()
        yield
        mark.unlink()

    def send_midi(self, *message):
        (self.folder / "midi-in").write_bytes(bytes(message))
