"""The VST3 in Ardour's own window, on its Dummy backend. `cargo xtask hosts` runs this."""

import json
import subprocess
from pathlib import Path

import desktop as desktops
import numpy as np
import pytest
import soundfile
from mock_room import errors_ms, wait_for

LIBRARIES = next(Path("/usr/lib").glob("ardour[0-9]*"))
MAJOR = LIBRARIES.name.removeprefix("ardour")
CONFIG = """<Ardour><Config>
<Option name="try-autostart-engine" value="1"/><Option name="hide-dummy-backend" value="0"/>
<Option name="discover-plugins-on-start" value="0"/><Option name="loop-is-mode" value="0"/>
</Config><Extra><AudioMIDISetup><EngineStates>
<State backend="None (Dummy)" driver="Normal Speed" device="Silence"
 input-device="" output-device=""
 sample-rate="48000" buffer-size="1024" n-periods="0" input-latency="0" output-latency="0"
 input-channels="0" output-channels="0" lm-input="" lm-output="" active="1" use-buffered-io="0"
 midi-option="No MIDI I/O" lru="1"><MIDIDevices/></State>
</EngineStates></AudioMIDISetup></Extra></Ardour>"""
# Tactus's box on the first strip of the mixer.
PLUGIN_BOX = (335, 230)
START_BUTTON, RUN_BUTTON = (500, 352), (20, 348)


def prepare(folder, desktop, vst3):
    """Returns the environment of a user who has been through Ardour's first-run pages."""
    environment = {k: v for k, v in desktop.environment.items() if not k.startswith("XDG_")}
    environment |= {"HOME": str(folder), "LD_LIBRARY_PATH": str(LIBRARIES)}
    config = folder / ".config" / LIBRARIES.name
    config.mkdir(parents=True)
    (config / f".a{MAJOR}").touch()
    (config / "config").write_text(CONFIG)
    (config / "instant.xml").write_text("<instant><no-memory-warning/></instant>")
    (folder / ".vst3").mkdir()
    (folder / ".vst3/tactus.vst3").symlink_to(vst3)
    scan = [LIBRARIES / "ardour-vst3-scanner", folder / ".vst3/tactus.vst3"]
    subprocess.run(scan, env=environment, check=True, capture_output=True)
    return environment


def write_media(folder, program, song):
    """Returns the beats of a take whose tempo is not Ardour's, and which starts between two."""
    for name, change in [
        ("drums", "anull"),
        ("key", "anull"),
        ("bass", "volume=0"),
        ("take", "asetrate=46000,adelay=730"),
    ]:
        convert = ["ffmpeg", "-v", "error", "-i", song, "-af", change, "-ar", "48000"]
        subprocess.run([*convert, folder / f"{name}.wav"], check=True)
    analyse = [program, "analyze", "--hindsight", folder / "take.wav"]
    subprocess.run([*analyse, "--format", "midi", "-o", folder / "map.mid"], check=True)
    beats = json.loads(subprocess.check_output([*analyse, "--format", "json"]))["beats"]
    return np.array([beat["time"] for beat in beats])


def run_script(desktop, folder):
    """Types it into Window > Scripting, and returns its result."""
    wait_for(lambda: "session - Ardour" in "".join(desktop.titles()), desktops.SLOW_SECONDS)
    desktop.xdotool("sleep 5 mousemove 300 32 click 1 sleep 1 mousemove 322 443 click 1")
    wait_for(lambda: "Lua" in "".join(desktop.titles()))
    desktop.click(300, 150)
    desktop.xdotool(f"type load(io.open('{folder}/script.lua'):read('a'))()")
    desktop.click(*RUN_BUTTON)
    wait_for((folder / "result").exists, 240)
    desktop.xdotool("sleep 2")
    subprocess.run(["wmctrl", "-c", "Lua"], env=desktop.environment, check=True)
    return (folder / "result").read_text()


def triggers(folder, name):
    signal, rate_hz = soundfile.read(next(folder.rglob(f"*{name}*.wav")), always_2d=True)
    return (
        np.flatnonzero(np.diff(signal[:, 0] > 0.3, prepend=False) & (signal[:, 0] > 0.3)) / rate_hz
    )


def hits(times, wanted):
    return sum(len(times) > 0 and abs(times - time).min() < 0.025 for time in wanted)


@pytest.mark.parametrize("remembers", [1, 0])
def test_a_producers_session(tmp_path, program, vst3, song, remembers):
    take = write_media(tmp_path, program, song)
    script = Path(__file__).with_suffix(".lua").read_text()
    script = script.replace("FOLDER", str(tmp_path)).replace("REMEMBERS", str(remembers))
    (tmp_path / "script.lua").write_text(script)
    session = tmp_path / "session/session.ardour"
    with desktops.running(tmp_path, "-extension", "Present") as desktop:
        environment = prepare(tmp_path, desktop, vst3)
        command = [
            "ardour",
            "-a",
            "-n",
            "-N",
            session.parent,
        ]
        ardour = subprocess.Popen(command, env=environment)
        try:
            wait_for(lambda: "Audio/MIDI Setup" in desktop.titles(), desktops.SLOW_SECONDS)
            desktop.click(*START_BUTTON)
            result = run_script(desktop, tmp_path)
            assert result.startswith("done"), result
            if remembers:
                desktop.xdotool("sleep 3 mousemove {} {} click --repeat 2 1".format(*PLUGIN_BOX))
                wait_for(lambda: any("Tactus" in title for title in desktop.titles()), 60)
                desktop.wait_until(desktops.BEAT, True)
        finally:
            ardour.kill()
    reopen = [f"{LIBRARIES.name}-export", "-o", tmp_path / "reopened.wav", session.parent, "saved"]
    subprocess.run(reopen, env=environment, check=True, capture_output=True)

    after_locate = np.arange(8.5, 13.5, 0.5) - 8.2
    in_loop = np.concatenate([np.arange(4.5, 10.4, 0.5) - 4.2 + 6.2 * lap for lap in (1, 2)])
    located, looped = (
        hits(triggers(tmp_path, "located"), after_locate),
        hits(triggers(tmp_path, "looped"), in_loop),
    )
    first, second, reopened = (
        t[(t > 0.25) & (t < 19.75)]
        for t in (triggers(tmp_path, name) for name in ("bounce1", "bounce2", "reopened"))
    )
    bounced = hits(first, np.arange(0.5, 19.75, 0.5))
    print(f"On {remembers}: locate {located}/10, loop {looped}/24, bounce {bounced}/39")
    keyed = triggers(tmp_path, "keyed")
    assert len(keyed) > 10 and abs(errors_ms(keyed[4:])).max() < 25
    quarters = np.array(result.split()[1:], float)
    assert max(abs(quarters - beat).min() for beat in take[take < quarters[-1]]) < 0.005
    if remembers:
        assert (located, looped, bounced) == (10, 24, 39)
        assert abs(first - second).max() < 0.001 and abs(first - reopened).max() < 0.001
