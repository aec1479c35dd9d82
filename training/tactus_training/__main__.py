"""`python -m tactus_training`"""

import argparse
import warnings
from pathlib import Path

import torch

from .demo import render_demo
from .pipeline import REPOSITORY, Workshop
from .sources import Sources
from .variants import compare_variants

parser = argparse.ArgumentParser(
    "python -m tactus_training",
    description="Trains the model and writes it to models/. Run it again to resume.",
)
parser.add_argument(
    "sets", type=Path, help="the folder of MIDI and score sets; see docs/training.md"
)
parser.add_argument(
    "--work",
    type=Path,
    default=REPOSITORY / "training/work",
    help="for about 12 GB of intermediate files",
)
parser.add_argument(
    "--variants",
    type=Path,
    nargs="+",
    metavar="CLIPS",
    help="compare the paper's variants on annotated clips instead",
)
parser.add_argument("--demo", action="store_true", help="render assets/demo.ogg instead")
arguments = parser.parse_args()

# One thread keeps the sums in one order, and a model this small gains little from more.
torch.set_num_threads(1)
warnings.filterwarnings("ignore", category=DeprecationWarning)
workshop = Workshop(arguments.work, Sources(arguments.sets, arguments.work / "debs"))
workshop.sources.fetch()
if arguments.demo:
    render_demo(REPOSITORY / "assets/demo.ogg")
elif arguments.variants:
    rendered, real = workshop.all_exactly_labelled(), workshop.model_labelled(workshop.train_base())
    compare_variants(workshop.runs, rendered, real, arguments.variants)
else:
    workshop.finish(workshop.train_base())
