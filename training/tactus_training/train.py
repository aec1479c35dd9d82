"""The training loop: seeded by step, so that a resumed run is the same run."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import torch
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn
from tqdm import tqdm

from .batches import draw_batch
from .clip import Clip
from .loss import losses
from .network import Network, Variant

_CHECKPOINT_STEPS = 250


@dataclass(frozen=True)
class Run:
    checkpoint: Path
    steps: int
    seed: int = 0
    peak_learning_rate: float = 4e-3
    real_share: float = 0.0
    # How often a recording is given an unsteady tempo; other metres are made in proportion.
    warp_share: float = 0.0
    style_weight: float = 0.2
    # Early frames teach a fast lock; most of a performance is spent in the late ones.
    read_frames: tuple[int, ...] = (55, 130, 200, 260, 315, 370, 415)
    start_from: Path | None = None
    variant: Variant = field(default_factory=Variant)
    network_class: type[Network] = Network


def load_network(run: Run) -> Network:
    """The moving average of the weights, ready for inference."""
    network = run.network_class(run.variant)
    network.load_state_dict(torch.load(run.checkpoint)["average"])
    network.eval().requires_grad_(False)
    return network


def train(run: Run, rendered: list[Clip], real: list[Clip]) -> None:
    torch.manual_seed(run.seed)
    torch.set_flush_denormal(True)
    network = run.network_class(run.variant)
    if run.start_from:
        # A larger network takes over the layers that it has in common.
        own, earlier = network.state_dict(), torch.load(run.start_from)["average"]
        common = {name: w for name, w in earlier.items() if w.shape == own[name].shape}
        network.load_state_dict(own | common)
    average = AveragedModel(network, multi_avg_fn=get_ema_multi_avg_fn(0.98), use_buffers=True)
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.04, foreach=True)
    parts: dict[str, torch.nn.Module | torch.optim.Optimizer] = {
        "network": network,
        "average": average.module,
        "optimiser": optimiser,
    }
    first_step = 0
    if run.checkpoint.exists():
        saved = torch.load(run.checkpoint)
        for name, part in parts.items():
            part.load_state_dict(saved[name])
        first_step = saved["step"]
        average.n_averaged += 1

    recent: list[dict[str, float]] = []
    progress = tqdm(range(first_step, run.steps), run.checkpoint.stem, mininterval=10)
    for step in progress:
        rng = np.random.default_rng([run.seed, step])
        schedule = min(1, (step + 1) / 60, 1.6 * (1 - step / run.steps) + 0.01)
        optimiser.param_groups[0]["lr"] = run.peak_learning_rate * schedule
        frames = torch.tensor(run.read_frames + rng.integers(0, 35, len(run.read_frames)))
        terms = losses(
            network, draw_batch(rendered, real, run.real_share, run.warp_share, rng), frames
        )
        terms["style"] = run.style_weight * terms["style"]
        optimiser.zero_grad()
        torch.autograd.backward(torch.stack(list(terms.values())).sum())
        torch.nn.utils.clip_grad_norm_(network.parameters(), 3)
        optimiser.step()
        if step % 5 == 4:
            average.update_parameters(network)
        recent.append({name: term.item() for name, term in terms.items()})
        if (step + 1) % _CHECKPOINT_STEPS == 0 or step + 1 == run.steps:
            progress.set_postfix({name: np.mean([r[name] for r in recent]) for name in terms})
            recent.clear()
            partial = run.checkpoint.with_suffix(".partial")
            torch.save({"step": step + 1} | {k: v.state_dict() for k, v in parts.items()}, partial)
            partial.rename(run.checkpoint)
