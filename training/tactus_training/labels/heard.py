"""What a network makes of a whole passage, for the labeller."""

import numpy as np
import torch

from ..clip import frame_seconds
from ..geometry import BEAT_DELAY_FRAMES, FRAME_RATE_HZ, PHASE_STEPS, TEMPI, Array
from ..model.beat_network import BeatNetwork


class Heard:
    def __init__(
        self, network: BeatNetwork, bands: Array, first_frame: int, every_frames: int
    ) -> None:
        frames = torch.arange(first_frame, len(bands), every_frames)
        activations = network.activations(torch.tensor(bands, dtype=torch.float32)[None])
        logits, _ = network.read(activations, frames)
        self.seconds: Array = (frames.numpy() + 1) / FRAME_RATE_HZ
        # [time, tempo, beat, phase]
        self.chances: Array = (
            logits.flatten(1).softmax(1).view(len(frames), TEMPI, -1, PHASE_STEPS).numpy()
        )
        self._beat_activation: Array = activations[0, :, 0].sigmoid().numpy()

    def beat_strength(self, seconds: Array) -> Array:
        """Channel 0 for a beat at each of these times. It is sharper than the phase."""
        frame_times = frame_seconds(len(self._beat_activation))
        delayed = seconds + BEAT_DELAY_FRAMES / FRAME_RATE_HZ
        return np.asarray(np.interp(delayed, frame_times, self._beat_activation))
