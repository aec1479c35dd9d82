"""A larger network that hears the future too, for labelling recordings. It is never shipped."""

import torch

from .network import Activations, Network, Variant

_WIDTH = 112
_DILATIONS = (1, 2, 4, 8, 16, 32, 64, 3)


class Hindsight(Network):
    def __init__(self, variant: Variant) -> None:
        super().__init__(variant)
        self.activations = Activations(_WIDTH, _DILATIONS, is_centred=True)
        # The past's window, and its mirror image over the future.
        real, imag = self.kernel.chunk(2, 1)
        self.kernel = torch.cat([self.kernel, torch.cat([real, -imag], 1).flip(0)]) / 2
        self.kernel_frames = torch.cat([self.kernel_frames, -self.kernel_frames.flip(0)])
