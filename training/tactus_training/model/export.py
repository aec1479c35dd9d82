"""Writes the networks as ONNX files, with the shared constants in their metadata."""

import json
from pathlib import Path
from typing import cast

import numpy as np
import onnx
import soundfile
import torch
from torch import Tensor, nn
from torch.nn import functional

from .. import geometry
from ..clip import Clip
from ..geometry import (
    BANDS,
    FRAMES_PER_STEP,
    HARMONY_SLOTS,
    ONSET_SLOTS,
    PHASE_STEPS,
    SEMITONES,
    TEMPI,
)
from .bar_batches import LEVEL_SHARES
from .bar_features import GROUPS, BarFeatures
from .bar_network import KEPT_VALUES, PAST_BEATS, POSITIONS, BarNetwork
from .beat_network import (
    CONTEXT_FRAMES,
    DILATIONS,
    FEATURES,
    HIDDEN,
    WIDTH,
    Activations,
    BeatNetwork,
    Cnn,
)
from .pitch import PITCH_FEATURES
from .spectrogram import band_magnitudes, semitone_magnitudes


def _reach(dilation: int) -> int:
    return min(dilation, FRAMES_PER_STEP)


class _ActivationStep(nn.Module):
    """Step A for one step of frames. The caller keeps each layer's past.

    A layer reads its input from one and two dilations ago. Where that is further back than a step,
    the caller leaves out the frames in between, and the dilation shrinks to a step to match.
    """

    def __init__(self, trained: Activations) -> None:
        super().__init__()
        self.trained = trained
        self.layers = [
            (layer.weight.view(WIDTH, 3, WIDTH).transpose(1, 2).contiguous(), layer.bias.detach())
            for layer in cast(list[nn.Linear], trained.dilated)
        ]

    def forward(self, frames: Tensor, *pasts_and_pitch: Tensor) -> tuple[Tensor, Tensor]:
        *pasts, pitch = pasts_and_pitch
        x = (self.trained.embed(frames) + self.trained.embed_pitch(pitch)).transpose(1, 2)
        inputs = []
        for dilation, (weight, bias), past in zip(DILATIONS, self.layers, pasts, strict=True):
            inputs.append(x)
            taps = torch.cat([past, x], 2)
            x = x + functional.conv1d(taps, weight, bias, dilation=_reach(dilation)).relu()
        return self.trained.out(x.transpose(1, 2)), torch.cat(inputs, 1)


def _max_over_tempo(x: Tensor) -> Tensor:
    """As a pool, since tract's ReduceMax would take a fifth of the CNN's time."""
    return functional.max_pool1d(x.T[None], TEMPI)[0].T


class _TempoLast(nn.Module):
    """The CNN with tempo as its last axis, along which the Rust side vectorises."""

    def __init__(self, trained: Cnn) -> None:
        super().__init__()
        self.trained = trained
        self.first_bias = (trained.bias_by_tempo().T + trained.mix.bias).detach()
        self.across_weight = trained.across.weight.transpose(1, 2).flatten(1).detach()
        self.across_bias = (trained.context.bias + cast(Tensor, trained.across.bias)).detach()

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        # Plain matrix products throughout, which tract runs fastest.
        cnn = self.trained
        x = (features.T @ cnn.mix.weight.T + self.first_bias).relu()
        pooled = _max_over_tempo(x)
        edge = torch.zeros(1, HIDDEN)
        padded = torch.cat([edge, x, edge])
        neighbours = torch.cat([padded[:-2], x, padded[2:]], 1)
        context = pooled @ cnn.context.weight.T + self.across_bias
        x = x + (neighbours @ self.across_weight.T + context).relu()
        summary = cnn.summary(torch.cat([pooled, _max_over_tempo(x)], 1))
        return cnn.out.weight @ x.T + cnn.out.bias[:, None], summary


class _BarStep(nn.Module):
    """The bar network for one beat. The caller hands back `memory`, which starts as zeros."""

    def __init__(self, trained: BarNetwork) -> None:
        super().__init__()
        self.trained = trained
        # Without how often training drew each level, what is left is the evidence for it.
        self.prior = torch.zeros(trained.out.out_features)
        self.prior[POSITIONS:][: len(LEVEL_SHARES)] = torch.tensor(LEVEL_SHARES).log()

    def forward(
        self, semitones: Tensor, onsets: Tensor, bpm: Tensor, memory: Tensor
    ) -> tuple[Tensor, Tensor]:
        network = self.trained
        state, past = memory.split([network.width, PAST_BEATS * KEPT_VALUES], 1)
        kept = torch.cat([past, network.kept(semitones[None], onsets[None])], 1)
        heard = network.heard(kept.view(1, -1, KEPT_VALUES), bpm)[0]

        input_weight, state_weight, input_bias, state_bias = network.memory.parameters()
        reset, keep, new = functional.linear(heard, input_weight, input_bias).chunk(3, 1)
        from_state = functional.linear(state, state_weight, state_bias).chunk(3, 1)
        new = (new + (reset + from_state[0]).sigmoid() * from_state[2]).tanh()
        state = new + (keep + from_state[1]).sigmoid() * (state - new)
        logits = network.logits(heard, state) - self.prior
        return logits, torch.cat([state, kept[:, KEPT_VALUES:]], 1)


def _bar_metadata(memory_values: int) -> str:
    return json.dumps(
        {
            "semitone_rate_hz": geometry.SEMITONE_RATE_HZ,
            "window_seconds": geometry.SEMITONE_WINDOW_SAMPLES / geometry.SAMPLE_RATE_HZ,
            "semitone_edges_hz": geometry.SEMITONE_EDGES_HZ.tolist(),
            "band_group_edges": geometry.BAND_GROUP_EDGES,
            "harmony_slots": HARMONY_SLOTS,
            "onset_slots": ONSET_SLOTS,
            "onset_delay_seconds": geometry.ONSET_DELAY_SECONDS,
            "memory_values": memory_values,
            "metres": geometry.METRES,
            "tempo_ratios": geometry.TEMPO_RATIOS,
            "styles": geometry.STYLES,
        }
    )


def _metadata() -> str:
    return json.dumps(
        {
            "frame_rate_hz": geometry.FRAME_RATE_HZ,
            "window_seconds": geometry.WINDOW_SAMPLES / geometry.SAMPLE_RATE_HZ,
            "band_edges_hz": geometry.BAND_EDGES_HZ.tolist(),
            "level_frames": geometry.LEVEL_FRAMES,
            "level_floor": geometry.LEVEL_FLOOR,
            "frames_per_step": FRAMES_PER_STEP,
            "context_frames": CONTEXT_FRAMES,
            "dilations": DILATIONS,
            "pitch_memory_seconds": geometry.PITCH_MEMORY_SECONDS,
            "width": WIDTH,
            "channels": geometry.CHANNELS,
            "beat_delay_frames": geometry.BEAT_DELAY_FRAMES,
            "beat_width_frames": geometry.BEAT_WIDTH_FRAMES,
            "cqt_frames": geometry.CQT_FRAMES,
            "cqt_cycles": geometry.CQT_CYCLES,
            "cqt_gain": geometry.CQT_GAIN,
            "cqt_hz": geometry.CQT_HZ.tolist(),
            "bins_per_octave": geometry.BINS_PER_OCTAVE,
            "lowest_bpm": geometry.LOWEST_BPM,
            "tempi": TEMPI,
            "phase_steps": PHASE_STEPS,
            "metres": geometry.METRES,
            "harmonics": geometry.HARMONICS,
            "harmonic_offsets": geometry.HARMONIC_OFFSETS,
            "styles": geometry.STYLES,
        }
    )


def _write(module: nn.Module, inputs: dict[str, Tensor], outputs: list[str], path: Path) -> None:
    torch.onnx.export(
        module,
        tuple(inputs.values()),
        path,
        input_names=list(inputs),
        output_names=outputs,
        dynamo=False,
        opset_version=17,
    )


def _describe(path: Path, metadata: str) -> None:
    model = onnx.load(path)
    onnx.helper.set_model_props(model, {"geometry": metadata})
    onnx.save(model, path)


def export_beat_network(network: BeatNetwork, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    step_inputs = {"frames": torch.zeros(1, 2, CONTEXT_FRAMES + FRAMES_PER_STEP, BANDS)}
    step_inputs |= {f"past_{d}": torch.zeros(1, WIDTH, 2 * _reach(d)) for d in DILATIONS}
    step_inputs["pitch"] = torch.zeros(FRAMES_PER_STEP, PITCH_FEATURES)
    step = _ActivationStep(network.activations).eval()
    _write(step, step_inputs, ["logits", "layer_inputs"], folder / "activations.onnx")
    cnn_inputs = {"features": torch.zeros(FEATURES, TEMPI)}
    _write(_TempoLast(network.cnn).eval(), cnn_inputs, ["by_tempo", "summary"], folder / "cnn.onnx")
    _describe(folder / "cnn.onnx", _metadata())


def export_bar_network(bar_network: BarNetwork, path: Path) -> None:
    memory_values = bar_network.width + PAST_BEATS * KEPT_VALUES
    bar_inputs = {
        "semitones": torch.ones(HARMONY_SLOTS, SEMITONES),
        "onsets": torch.zeros(ONSET_SLOTS, 2 * GROUPS),
        "bpm": torch.ones(1, 1),
        "memory": torch.zeros(1, memory_values),
    }
    _write(_BarStep(bar_network).eval(), bar_inputs, ["logits", "next_memory"], path)
    _describe(path, _bar_metadata(memory_values))


def write_parity_fixture(
    network: BeatNetwork, bar_networks: tuple[BarNetwork, BarNetwork], audio_path: Path, path: Path
) -> None:
    """What Python makes of the piece at a few moments, for the Rust tests to agree with."""
    audio, rate_hz = soundfile.read(audio_path, dtype="float32")
    if rate_hz != geometry.SAMPLE_RATE_HZ:
        raise SystemExit(f"{audio_path}: expected {geometry.SAMPLE_RATE_HZ} Hz, found {rate_hz}")
    clip = Clip("demo", band_magnitudes(audio), semitone_magnitudes(audio), None)
    activations = network.activations(
        *(torch.tensor(s)[None] for s in (clip.bands, clip.semitones))
    )
    steps = [12, 40, 90]
    frames = torch.tensor(steps) * FRAMES_PER_STEP - 1
    logits, summary = network.read(activations, frames)

    def rounded(values: Tensor) -> list[float]:
        return [float(value) for value in np.round(values.double().numpy(), 4)]

    moments = [
        {
            "step": step,
            "activations": rounded(activations[0, frames[index]].sigmoid()),
            "every_97th_logit": rounded(logits[index].flatten()[::97]),
            "summary": rounded(summary[index]),
        }
        for index, step in enumerate(steps)
    ]
    # Twenty of the piece's own beats, from the one at a second.
    inputs = BarFeatures(clip).at(np.arange(1, 23) / 2)
    forward, backward = bar_networks
    parts = [torch.tensor(part)[None] for part in inputs]
    fixture = {
        "moments": moments,
        "bar_positions": rounded(forward(*parts).position[0, -1]),
        "backward_bar_positions": rounded(
            backward(*(part.flip(1) for part in parts)).position[0, -1]
        ),
    }
    path.write_text(json.dumps(fixture) + "\n")
