"""The family of music that a Lakh song belongs to, from its title or its artist.

The artists in `artists.toml` are model-labelled, each with the one family it is best known for.
"""

import functools
import re
import tomllib
from pathlib import Path

from ...clip import UNKNOWN_STYLE
from ...geometry import STYLES

_TITLE_WORDS = {"blues": "blues", "reggae": "reggae", "latin": "bossa|samba|mambo|salsa|cha cha"}


def _words(name: str) -> frozenset[str]:
    """The set has one artist under several spellings and orders of name."""
    return frozenset(re.findall(r"[a-z0-9]+", name.lower())) - {"the", "and"}


@functools.cache
def _families() -> dict[frozenset[str], str]:
    table = tomllib.loads(Path(__file__).with_suffix(".toml").read_text())
    return {_words(name): family for family, names in table.items() for name in names.split(",")}


def family_of(song: Path) -> str:
    """Empty if unknown."""
    if family := _families().get(_words(song.parent.name)):
        return family
    title = song.stem.lower()
    return next((family for family, words in _TITLE_WORDS.items() if re.search(words, title)), "")


def style_of_family(family: str) -> int:
    style = "rock" if family == "metal" else family
    return STYLES.index(style) if style in STYLES else UNKNOWN_STYLE
