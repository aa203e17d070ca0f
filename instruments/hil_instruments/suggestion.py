"""The remedy for a name that is not known."""

import difflib
from collections.abc import Iterable


def suggestion(word: object, known: Iterable[str]) -> str:
    """The remedy for an unknown name."""
    names = list(known)
    close = difflib.get_close_matches(str(word), names, n=1, cutoff=0.75)
    return f"did you mean {close[0]}?" if close else f"choose from {', '.join(names)}"
