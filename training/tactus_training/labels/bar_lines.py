"""Finds the clips whose bar line a trained bar network is sure is wrong."""

from dataclasses import replace

import numpy as np
import torch

from ..clip import UNKNOWN_METRE
from ..model.bar_batches import Song, positions
from ..model.bar_network import BarNetwork

# The mean log odds by which another position in the bar must beat the labelled one.
_SURE_LOG_ODDS = 1.2


def without_a_doubtful_bar_line(network: BarNetwork, song: Song) -> Song:
    """The beats are kept. Only MIDI files are checked: their bar lines are often misplaced."""
    clip, features, seconds, first_count = song
    if clip.metre == UNKNOWN_METRE or clip.source not in ("lakh", "opening"):
        return song
    logits = network(*(torch.tensor(part)[None] for part in features.at(seconds))).position[0]
    steps = np.arange(len(logits))
    by_shift = [
        float(logits[steps, positions(clip.metre, first_count + 1 + shift + steps)].mean())
        for shift in range(clip.metre)
    ]
    if max(by_shift[1:]) - by_shift[0] < _SURE_LOG_ODDS:
        return song
    return song._replace(clip=replace(clip, metre=UNKNOWN_METRE))
