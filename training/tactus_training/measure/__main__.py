"""`python -m tactus_training.measure`"""

import argparse
from pathlib import Path

from . import accuracy, rhythm, speed
from .peers import PEERS

parser = argparse.ArgumentParser(
    "python -m tactus_training.measure",
    description="Measures the release build on folders of audio files, each with a .beats file.",
)
parser.add_argument("what", choices=("accuracy", "speed", "clarity", "matching"))
parser.add_argument("folders", type=Path, nargs="+")
parser.add_argument("--peers", nargs="*", choices=PEERS, default=list(PEERS), help="for accuracy")
parser.add_argument("--model", type=Path, help="for accuracy: a folder of exported ONNX files")
parser.add_argument("--misses", action="store_true", help="for accuracy: list each missed clip")
parser.add_argument("--every", type=int, default=1, help="for matching: query every Nth clip")
arguments = parser.parse_args()
if arguments.what == "accuracy":
    for folder in arguments.folders:
        accuracy.compare(folder, arguments.peers, arguments.model, arguments.misses)
elif arguments.what == "speed":
    speed.benchmark(arguments.folders[0])
elif arguments.what == "clarity":
    rhythm.measure_clarity(arguments.folders)
else:
    rhythm.measure_matching(arguments.folders, arguments.every)
