"""Writes a checkpoint as two ONNX files, with the shared constants in their metadata."""

import json
from pathlib import Path
from typing import cast

import numpy as np
import onnx
import soundfile
import torch
from torch import Tensor, nn

from . import geometry
from .geometry import BANDS, FRAMES_PER_STEP, PHASE_STEPS, TEMPI
from .network import CONTEXT_FRAMES, DILATIONS, FEATURES, HIDDEN, WIDTH, Activations, Cnn, Network
from .spectrogram import band_magnitudes


class _ActivationStep(nn.Module):
    """Step A for one step of frames. The caller keeps each layer's past and hands in its taps.

    A layer needs its input from one and two dilations ago. Those that lie inside this step come
    from this run, and `past` holds the rest, so only what is read crosses the boundary.
    """

    def __init__(self, trained: Activations) -> None:
        super().__init__()
        self.trained = trained
        self.layers = nn.ModuleList(
            nn.utils.fuse_linear_bn_eval(layer, norm)
            for layer, norm in zip(trained.dilated, trained.norms, strict=True)
        )

    def forward(self, frames: Tensor, past: Tensor) -> tuple[Tensor, Tensor]:
        x = self.trained.embed(frames)[0]
        inputs, row = [], 0
        for dilation, layer in zip(DILATIONS, self.layers, strict=True):
            inputs.append(x)
            taps = []
            for age in (2 * dilation, dilation):
                rows = min(age, FRAMES_PER_STEP)
                taps.append(past[row : row + rows])
                if rows < FRAMES_PER_STEP:
                    taps[-1] = torch.cat([taps[-1], x[: FRAMES_PER_STEP - rows]])
                row += rows
            x = x + layer(torch.cat([*taps, x], 1)).relu()
        return self.trained.out(x), torch.cat(inputs)


class _TempoLast(nn.Module):
    """The CNN with tempo as its last axis, along which the Rust side vectorises."""

    def __init__(self, trained: Cnn) -> None:
        super().__init__()
        self.trained = trained
        self.first_bias = (trained.bias_by_tempo() + trained.mix.bias[:, None]).detach()
        self.across_weight = trained.across.weight.transpose(1, 2).flatten(1).detach()
        self.across_bias = (trained.context.bias + cast(Tensor, trained.across.bias)).detach()

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        # Plain matrix products throughout, which tract runs fastest.
        cnn = self.trained
        x = (cnn.mix.weight @ features + self.first_bias).relu()
        pooled = x.amax(1, keepdim=True)
        edge = torch.zeros(HIDDEN, 1)
        padded = torch.cat([edge, x, edge], 1)
        neighbours = torch.cat([padded[:, :-2], x, padded[:, 2:]])
        context = cnn.context.weight @ pooled + self.across_bias[:, None]
        x = x + (self.across_weight @ neighbours + context).relu()
        summary = cnn.summary(torch.cat([pooled, x.amax(1, keepdim=True)]).view(1, -1))
        return cnn.out.weight @ x + cnn.out.bias[:, None], summary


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
            "width": WIDTH,
            "channels": geometry.CHANNELS,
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


def export(network: Network, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    past_rows = sum(min(age, FRAMES_PER_STEP) for d in DILATIONS for age in (2 * d, d))
    step_inputs = {
        "frames": torch.zeros(1, 2, CONTEXT_FRAMES + FRAMES_PER_STEP, BANDS),
        "past": torch.zeros(past_rows, WIDTH),
    }
    step = _ActivationStep(network.activations).eval()
    _write(step, step_inputs, ["logits", "layer_inputs"], folder / "activations.onnx")
    cnn_inputs = {"features": torch.zeros(FEATURES, TEMPI)}
    _write(_TempoLast(network.cnn).eval(), cnn_inputs, ["by_tempo", "summary"], folder / "cnn.onnx")
    cnn = onnx.load(folder / "cnn.onnx")
    onnx.helper.set_model_props(cnn, {"geometry": _metadata()})
    onnx.save(cnn, folder / "cnn.onnx")


def write_parity_fixture(network: Network, audio_path: Path, path: Path) -> None:
    """What Python makes of the piece at a few moments, for the Rust tests to agree with."""
    audio, rate_hz = soundfile.read(audio_path, dtype="float32")
    if rate_hz != geometry.SAMPLE_RATE_HZ:
        raise SystemExit(f"{audio_path}: expected {geometry.SAMPLE_RATE_HZ} Hz, found {rate_hz}")
    activations = network.activations(torch.tensor(band_magnitudes(audio))[None])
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
    path.write_text(json.dumps(moments) + "\n")
