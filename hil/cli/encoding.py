"""Output in a Windows code page, which has no ≥, ≤ or Ω."""

import codecs

ERRORS = "hil-spelt-out"  # the name of the codec error handler
SPELLINGS = {
    **{"≥": ">=", "≤": "<=", "±": "+/-", "−": "-", "–": "-", "×": "x", "√": "sqrt"},
    **{"Ω": "ohm", "σ": "sigma", "µ": "u", "°": "deg"},
}


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """Any other character becomes its escape, so that no two read the same."""
    assert isinstance(error, UnicodeEncodeError)
    spelt = "".join(SPELLINGS.get(c, c) for c in error.object[error.start : error.end])
    return spelt.encode("ascii", "backslashreplace").decode(), error.end


codecs.register_error(ERRORS, _spell_out)
