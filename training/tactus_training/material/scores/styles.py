"""Merges the style names of grooves and patterns into families."""

import re

from ...clip import UNKNOWN_STYLE
from ...geometry import STYLES

# The first match wins.
_FAMILIES = (
    ("electronic", "club|house|techno|trance|rave|dnb|dance|disco"),
    ("hip-hop", "hip|trip"),
    ("reggae", "reggae|ska"),
    ("latin", "latin|afro|bossa|samba|salsa|mambo|rhumba|chacha|bolero|merengue|beguine|cuban"),
    ("latin", "calypso|tango|highlife|^son$"),
    ("country", "country|cntry|folk|bluegrass|western|zydeco|polka"),
    ("blues", "blues|boogie|boggie|shuffle"),
    ("funk", r"funk|soul|r\+b|rb|rnb|gospel|neworleans|motown|fus"),
    ("rock", "rock|punk|metal|mtl|hrk|thr|twist"),
    ("jazz", "jazz|swing|band|bebop|dixie|foxtrot|evans|quickstep"),
    ("pop", "pop|beat|ballad|bald"),
)


def style_of(name: str) -> int:
    for family, pattern in _FAMILIES:
        if re.search(pattern, name.lower()):
            return STYLES.index(family)
    return UNKNOWN_STYLE
