"""Numbers as engineers write them."""

import math
from decimal import Decimal

PREFIXES = {-12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G"}
EXPONENTS = {prefix: exponent for exponent, prefix in PREFIXES.items()} | {"u": -6, "μ": -6}
UNPREFIXED = {"1", "%", "count", "dB", "dBc", "dBm", "dBFS", "degC", "deg", "LSB", "bit", "1/min"}
SYMBOLS = {"1": "", "count": "", "degC": "°C", "deg": "°", "ohm": "Ω", "1/min": "/min"}
SMALLEST_PLAIN = 1e-4


def parse_number(text: str) -> float:
    """Of "2.5", "1e3", "4M" or "10 u". Raises ValueError."""
    text = text.strip().replace("−", "-").replace("K", "k")
    prefix = text[-1:] if text[-1:] in EXPONENTS and text[:-1].rstrip()[-1:].isdigit() else ""
    return float(Decimal(repr(float(text.removesuffix(prefix)))).scaleb(EXPONENTS[prefix]))


def parse_whole(text: str) -> int:
    """Of "12" or "1.5k". Raises ValueError."""
    if text.strip().lstrip("+-").isdecimal():
        return int(text)
    if not (value := parse_number(text)).is_integer():
        raise ValueError(f"{text!r} is not a whole number")
    return int(value)


def per_second(step_s: float) -> float:
    """The rate of a step, without the rounding error that would show in 1 / 1e-5."""
    return float(f"{1 / step_s:.12g}")


def scale_for(magnitude: float, unit: str) -> tuple[float, str]:
    """The divisor and prefixed symbol that suit a magnitude: (1e-6, "µV") for 3.1e-6 V."""
    symbol = SYMBOLS.get(unit, unit)
    if unit in UNPREFIXED or magnitude == 0 or not math.isfinite(magnitude):
        return 1.0, symbol
    exponent = min(max(3 * math.floor(math.log10(abs(magnitude)) / 3), -12), 9)
    return 10.0**exponent, PREFIXES[exponent] + symbol


def quantity(value: float | None, unit: str, uncertainty: float | None = None) -> str:
    """Such as "3.091 ± 0.087 µV": two digits of uncertainty, and the value to the same place."""
    if value is None or not math.isfinite(value):
        return "–"
    if not uncertainty or not math.isfinite(uncertainty):
        scale, symbol = scale_for(value, unit)
        whole = scale == 1 and value == round(value) and abs(value) < 1e15
        return _with(f"{value / scale:{'.0f' if whole else '.5g'}}", symbol)
    scale, symbol = scale_for(max(abs(value), uncertainty), unit)
    if max(abs(value), uncertainty) / scale < SMALLEST_PLAIN:  # such as a bit error rate
        power = math.floor(math.log10(max(abs(value), uncertainty)))
        mantissa = quantity(value / 10**power, "1", uncertainty / 10**power)
        return _with(f"({mantissa})e{power}", symbol)
    places = max(0, 1 - math.floor(math.log10(uncertainty / scale)))
    return _with(f"{value / scale:z.{places}f} ± {uncertainty / scale:.{places}f}", symbol)


def four_digits(value: float, unit: str) -> str:
    """For a figure that has no uncertainty to round it by."""
    return quantity(float(f"{value:.4g}"), unit)


def _with(number: str, symbol: str) -> str:
    return number + symbol if symbol in ("", "%") else f"{number} {symbol}"


def rounded(value: float | None, unit: str) -> str:
    """To two digits, as suits an error."""
    return quantity(value and float(f"{value:.2g}"), unit)


def limits(low: float | None, high: float | None, unit: str) -> str:
    if low is not None and high is not None:
        return f"{quantity(low, unit)} to {quantity(high, unit)}"
    if low is not None:
        return f"≥ {quantity(low, unit)}"
    return "" if high is None else f"≤ {quantity(high, unit)}"


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"
