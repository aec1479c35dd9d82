"""The training loop of both networks: seeded by step, so that a resumed run is the same run."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn
from tqdm import tqdm

from ..geometry import Rng

_CHECKPOINT_STEPS = 250


@dataclass(frozen=True)
class Run:
    checkpoint: Path
    steps: int
    peak_learning_rate: float
    weight_decay: float
    seed: int = 0


def mean_where(values: Tensor, mask: Tensor) -> Tensor:
    return (values * mask).sum() / mask.expand_as(values).sum().clamp(min=1)


def train(network: nn.Module, run: Run, losses: Callable[[Rng], dict[str, Tensor]]) -> None:
    """Leaves `network` with the moving average of its weights, ready for inference."""
    torch.set_flush_denormal(True)
    network.train().requires_grad_(True)
    average = AveragedModel(network, multi_avg_fn=get_ema_multi_avg_fn(0.99))
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=run.weight_decay, fused=True)
    parts: dict[str, nn.Module | torch.optim.Optimizer] = {
        "network": network,
        "average": average.module,
        "optimiser": optimiser,
    }
    first_step = 0
    run.checkpoint.parent.mkdir(parents=True, exist_ok=True)
    if run.checkpoint.exists():
        saved = torch.load(run.checkpoint)
        for name, part in parts.items():
            part.load_state_dict(saved[name])
        first_step = saved["step"]
        average.n_averaged += 1

    recent: list[dict[str, float]] = []
    progress = tqdm(range(first_step, run.steps), run.checkpoint.stem, mininterval=10)
    for step in progress:
        schedule = min(1, (step + 1) / 150, 1.6 * (1 - step / run.steps) + 0.01)
        optimiser.param_groups[0]["lr"] = run.peak_learning_rate * schedule
        torch.manual_seed(step)
        terms = losses(np.random.default_rng([run.seed, run.steps, step]))
        optimiser.zero_grad()
        torch.autograd.backward(torch.stack(list(terms.values())).sum())
        nn.utils.clip_grad_norm_(network.parameters(), 3)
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
    network.load_state_dict(average.module.state_dict())
    network.eval().requires_grad_(False)
