"""`python -m tactus_training`"""

import argparse
import warnings
from pathlib import Path

import torch

from .material.demo import render_demo
from .material.recordings import audio_files_in
from .material.sources import Sources
from .measure.program import REPOSITORY, build_program
from .pipeline import Workshop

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
    help="for intermediate files",
)
parser.add_argument(
    "--recordings",
    type=Path,
    action="append",
    default=[],
    metavar="FOLDER",
    help="also train on the audio in this folder, which you must have the right to train on: "
    "with its .beats file where it has one, and else model-labelled; may be repeated",
)
parser.add_argument("--demo", action="store_true", help="render assets/demo.ogg instead")
arguments = parser.parse_args()

# One thread keeps the sums in one order, and a model this small gains little from more.
torch.set_num_threads(1)
warnings.filterwarnings("ignore", category=DeprecationWarning)
for folder in arguments.recordings:
    audio_files_in(folder)
sources = Sources(arguments.sets, arguments.work / "debs")
sources.fetch()
if arguments.demo:
    render_demo(REPOSITORY / "assets/demo.ogg")
else:
    build_program()
    Workshop(arguments.work, sources, arguments.recordings).make_model()
