"""A larger network that hears the future too, for labelling recordings. It is never shipped."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from .geometry import CHANNELS, CQT_FRAMES
from .network import Activations, Network, Variant, mixed_precision, network_input

_WIDTH = 112
_DILATIONS = (1, 2, 4, 8, 16, 32, 64, 3)


class _CentredActivations(Activations):
    def __init__(self) -> None:
        super().__init__()
        self.gather = nn.Linear(self.gather.in_features, _WIDTH)
        self.dilated = nn.ModuleList(nn.Linear(3 * _WIDTH, _WIDTH) for _ in _DILATIONS)
        self.norms = nn.ModuleList(nn.BatchNorm1d(_WIDTH) for _ in _DILATIONS)
        self.out = nn.Linear(_WIDTH, CHANNELS)

    def forward(self, bands: Tensor) -> Tensor:
        inputs = network_input(bands).contiguous(memory_format=torch.channels_last)
        frames = bands.shape[1]
        with mixed_precision(self.training):
            x = self.embed(inputs)
            for dilation, layer, norm in zip(_DILATIONS, self.dilated, self.norms, strict=True):
                around = functional.pad(x, (0, 0, dilation, dilation))
                taps = torch.cat([around[:, :frames], x, around[:, 2 * dilation :]], 2)
                x = x + norm(layer(taps).flatten(0, 1)).relu().view_as(x)
        logits: Tensor = self.out(x.float())
        return logits


class Hindsight(Network):
    def __init__(self, variant: Variant) -> None:
        super().__init__(variant)
        self.activations = _CentredActivations()
        # The past's window, and its mirror image over the future.
        real, imag = self.kernel.chunk(2, 1)
        self.kernel = torch.cat([self.kernel, torch.cat([real, -imag], 1).flip(0)]) / 2

    def cqt(self, signals: Tensor, frames: Tensor) -> tuple[Tensor, Tensor]:
        padded = functional.pad(signals, (0, 0, CQT_FRAMES - 1, CQT_FRAMES))
        offsets = torch.cat([torch.arange(CQT_FRAMES), torch.arange(CQT_FRAMES) + CQT_FRAMES - 1])
        windows = padded.index_select(1, (frames[:, None] + offsets).flatten())
        windows = windows.view(-1, len(offsets), signals.shape[2])
        real, imag = (
            (windows.transpose(1, 2) @ self.kernel).transpose(1, 2).contiguous().chunk(2, 1)
        )
        return real, imag
