"""A reading as a person types it: `37,2 °C`, `98.6F`, `47 uA`."""

import re

EXPONENTS = {"p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "": 0}
NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d{1,2})?"
CELSIUS = "°C"


def typed_value(text: str, unit: str) -> float:
    """In `unit`, which is V, A or °C. A bare number is in that unit. Raises `ValueError`."""
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    if unit == CELSIUS:
        suffix, example = r"(?:[°º]|deg)? ?([CFK]?)", "37.2 °C"
    else:
        suffix, example = rf"(?:(?-i:([pnuµμm]?)) ?{unit}(?: ?DC)?)?", f"4.7 m{unit}"
    if not (match := re.fullmatch(rf"({NUMBER})\s*{suffix}", text, re.IGNORECASE)):
        raise ValueError(f"{text!r:.40} is not a reading such as {example}")
    value, mark = float(match[1].replace(",", ".")), match[2] or ""
    if unit != CELSIUS:
        return float(value * 10.0 ** EXPONENTS[mark])
    return {"F": (value - 32) / 1.8, "K": value - 273.15}.get(mark.upper(), value)


def shown(value: float, unit: str) -> str:
    """With the prefix that a meter would show."""
    for prefix in ("", "m", "µ", "n") if unit != CELSIUS and value else ():
        if abs(scaled := value / 10.0 ** EXPONENTS[prefix]) >= 1 - 1e-9:
            return f"{scaled:.6g} {prefix}{unit}"
    return f"{value:.6g} {unit}"
