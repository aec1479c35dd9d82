"""Measures the style head on drummers and grooves that training never heard."""

from collections import Counter

import numpy as np
import torch

from .clip import UNKNOWN_STYLE, Clip
from .geometry import STYLES
from .network import Network

# As `SURE_STYLE_CHANCE` in `src/rhythm/mod.rs`.
_SURE_CHANCE = 0.4


def measure_style(network: Network, held_out: list[Clip], training: list[Clip]) -> None:
    usual = Counter(c.style for c in training if c.style != UNKNOWN_STYLE).most_common(1)[0][0]
    rows = []
    for clip in held_out:
        if clip.style != UNKNOWN_STYLE:
            logits = network.activations(torch.tensor(clip.bands, dtype=torch.float32)[None])
            _, summary = network.read(logits, torch.arange(100, len(clip.bands), 25))
            chances = summary[:, 1:].softmax(1).mean(0)
            rows.append((clip.source, clip.style, int(chances.argmax()), float(chances.max())))
    for name, source in (("drummers", "groove"), ("grooves", "mma"), ("both", None)):
        truth, found, chance = np.array([row[1:] for row in rows if source in (row[0], None)]).T
        commonest, count = Counter(truth).most_common(1)[0]
        is_right, is_sure = truth == found, chance > _SURE_CHANCE
        by_family = np.mean([is_right[truth == family].mean() for family in set(truth)])
        print(
            f"style, {name} ({len(truth)} clips): {is_right.mean():.1%} right, "
            f"{by_family:.1%} as a mean over families; "
            f"sure of {is_sure.mean():.1%}, and then {is_right[is_sure].mean():.1%} right\n"
            f"  always {STYLES[usual]}, the commonest in training: {np.mean(truth == usual):.1%}; "
            f"always {STYLES[int(commonest)]}, the commonest here: {count / len(truth):.1%}"
        )
