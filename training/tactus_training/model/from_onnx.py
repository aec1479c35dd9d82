"""Turns an exported folder back into a network that can be trained on: `export`, undone."""

from collections.abc import Iterator
from pathlib import Path

import onnx
import torch
from torch import Tensor
from torch.nn import functional

from ..geometry import TEMPI
from .bar_network import BarNetwork
from .beat_network import HIDDEN, BeatNetwork


def _weights_in_order_of_use(path: Path) -> Iterator[Tensor]:
    graph = onnx.load(path).graph
    constants = {tensor.name: tensor for tensor in graph.initializer}
    constants |= {n.output[0]: n.attribute[0].t for n in graph.node if n.op_type == "Constant"}
    for node in graph.node:
        if node.op_type in ("Conv", "MatMul", "Gemm", "Add"):
            for name in (name for name in node.input if name in constants):
                yield torch.tensor(onnx.numpy_helper.to_array(constants[name]))


def load_beat_network(folder: Path) -> BeatNetwork:
    state: dict[str, Tensor] = {}

    def put(layer: str, weight: Tensor, bias: Tensor) -> None:
        state.update({f"{layer}.weight": weight, f"{layer}.bias": bias.flatten()})

    network, no_bias = BeatNetwork(), torch.zeros(HIDDEN)
    take = _weights_in_order_of_use(folder / "activations.onnx").__next__
    put("activations.fine", take(), take())
    put("activations.coarse", take(), take())
    put("activations.gather", take().T, take())
    if any(tensor.name == "pitch" for tensor in onnx.load(folder / "activations.onnx").graph.input):
        put("activations.pitch_in", take(), take())
        state["activations.pitch_out.weight"] = take().T
    for layer in range(len(network.activations.dilated)):
        put(f"activations.dilated.{layer}", take().transpose(1, 2).flatten(1), take())
    put("activations.out", take().T, take())

    take = _weights_in_order_of_use(folder / "cnn.onnx").__next__
    put("cnn.mix", take().T, no_bias)
    knots = torch.eye(network.cnn.tempo_bias.shape[2])[None]
    by_tempo = functional.interpolate(knots, TEMPI, mode="linear", align_corners=True)[0]
    state["cnn.tempo_bias"] = (take().T @ by_tempo.pinverse())[None]
    put("cnn.context", take().T, take())
    put("cnn.across", take().view(3, HIDDEN, HIDDEN).permute(2, 1, 0), no_bias)
    for layer_name in ("summary.0", "summary.2", "out"):
        put(f"cnn.{layer_name}", take(), take())
    network.load_state_dict(network.state_dict() | state)
    network.eval().requires_grad_(False)
    return network


def load_bar_network(path: Path) -> BarNetwork:
    weights = {
        tensor.name.removeprefix("trained."): torch.tensor(onnx.numpy_helper.to_array(tensor))
        for tensor in onnx.load(path).graph.initializer
    }
    # The exporter transposes some weights and drops their names, but keeps their order.
    products = (weight.T for name, weight in weights.items() if "MatMul" in name)
    names = ("pitch_class.weight", "rhythm.weight", "mix.weight")
    state = weights | dict(zip(names, products, strict=True))
    state["intervals.weight"] = next(w for w in weights.values() if w.dim() == 3).flatten(1)
    network = BarNetwork(len(weights["mix.bias"]))
    network.load_state_dict({name: state[name] for name in network.state_dict()})
    network.eval().requires_grad_(False)
    return network
