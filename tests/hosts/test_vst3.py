import os
import subprocess
from pathlib import Path

import dawdreamer
import numpy as np
import pedalboard
import pytest
from jack_server import RATE_HZ

BLOCK_SIZES = (32, 1000, 4096)


@pytest.mark.parametrize("channels", (1, 2))
def test_pedalboard_passes_audio_bit_for_bit(vst3, stereo, channels):
    plugin = pedalboard.load_plugin(vst3)
    assert np.array_equal(plugin(stereo[:channels], RATE_HZ), stereo[:channels])
    assert plugin.reported_latency_samples == 0
    assert len(plugin.parameters) < 100, "the host took the MIDI controllers for parameters"


@pytest.mark.parametrize("block_size", BLOCK_SIZES)
def test_pedalboard_renders_the_beats_of_analyze(
    vst3, stereo, assert_triggers_match_analyze, block_size
):
    plugin = pedalboard.load_plugin(vst3, {"output": "Trigger"})
    # The render before, at another rate, must leave no trace.
    plugin(stereo[:, : 6 * RATE_HZ], 48000)
    assert_triggers_match_analyze(plugin(stereo, RATE_HZ, buffer_size=block_size)[0])


def test_pedalboard_restores_a_saved_state(vst3, stereo, assert_triggers_match_analyze):
    saved = pedalboard.load_plugin(vst3, {"output": "Trigger", "channel": 3})
    saved(stereo[:, :1000], RATE_HZ)
    restored = pedalboard.load_plugin(vst3)
    restored.raw_state = saved.raw_state
    assert restored.channel == 3
    assert_triggers_match_analyze(restored(stereo, RATE_HZ)[0])


@pytest.mark.parametrize("block_size", BLOCK_SIZES)
@pytest.mark.parametrize("into_sidechain", (False, True))
def test_dawdreamer_renders_the_beats_of_analyze(
    vst3, stereo, assert_triggers_match_analyze, block_size, into_sidechain
):
    engine = dawdreamer.RenderEngine(RATE_HZ, block_size)
    plugin = engine.make_plugin_processor("tactus", vst3)
    output = next(p["index"] for p in plugin.get_parameters_description() if p["name"] == "Output")
    plugin.set_parameter(output, 3 / 5)
    assert plugin.get_parameter_text(output) == "Trigger"
    buses = np.concatenate([0 * stereo, stereo] if into_sidechain else [stereo, 0 * stereo])
    engine.load_graph([(engine.make_playback_processor("song", buses), []), (plugin, ["song"])])
    engine.render(stereo.shape[1] / RATE_HZ)
    assert_triggers_match_analyze(engine.get_audio()[0])


def test_ardour_loads_it_on_a_track(vst3, tmp_path):
    (tmp_path / ".vst3").mkdir()
    (tmp_path / ".vst3/tactus.vst3").symlink_to(vst3)
    libraries = next(Path("/usr/lib").glob("ardour[0-9]*"))
    environment = os.environ | {"HOME": str(tmp_path), "LD_LIBRARY_PATH": str(libraries)}
    environment = {
        name: value for name, value in environment.items() if not name.startswith("XDG_")
    }

    def run(*command):
        done = subprocess.run(
            command, env=environment, cwd=tmp_path, capture_output=True, text=True, timeout=180
        )
        return done.stdout + done.stderr

    run(libraries / "ardour-vst3-scanner", tmp_path / ".vst3/tactus.vst3")
    printed = run(f"{libraries.name}-lua", Path(__file__).with_name("ardour.lua"))
    assert "loaded Tactus true" in printed, printed
