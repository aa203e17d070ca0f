"""What instruments write around their samples: names of axes, units and settings."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from hil.results.units import per_second

PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "m": 1e-3, "": 1.0}
PREFIXES |= {"k": 1e3, "K": 1e3, "M": 1e6, "Meg": 1e6, "meg": 1e6, "MEG": 1e6, "G": 1e9}
UNIT_WORDS = {
    "s": r"s|secs?|seconds?",
    "V": r"v|volts?|voltage",
    "A": r"a|amps?|amperes?",
}
PREFIX_WORDS = {"milli": "m", "micro": "u", "nano": "n"}
OTHER_UNITS = r"sequence|value|lsb|codes?|counts?|samples?|a\.?u\.?|-|1?"

TIME = r"(?:elapsed |relative )?(?:time(?: ?stamp)?|zeit|temps|tiempo)\b.*|t|x-axis|x value|in s"
PROBE = r"(?i)([vi])[bcdegsx]?\(.+\)"  # SPICE's V(out), I(R1) and Ic(Q1)

INTERVAL = (
    r"sampl(?:e|ing)[ _]?(?:interval|period)|increment|[tx]inc|delta[_ ][xt]|dt|hresolution"
    r"|tinterval"
)
RATE = r"sampl(?:e|ing)[ _]?(?:rate|frequency)(?:_hz)?|rate(?:_hz)?|fs|srate"
START = r"t?start|t0|xorg"
LENGTH = r"record length|points"
NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:e[-+]?\d{1,3})?"


@dataclass(frozen=True)
class Unit:
    symbol: str
    factor: float = 1.0


MINUTES, HOURS = Unit("s", 60.0), Unit("s", 3600.0)
TIME_WORDS = {
    r"min(?:utes?|s)?": MINUTES,
    r"h(?:ou)?rs|hours?": HOURS,
    "millis": Unit("s", 1e-3),
    "micros": Unit("s", 1e-6),
}


@dataclass(frozen=True)
class Settings:
    rate_hz: float | None = None
    points: float | None = None
    start_s: float | None = None


def parse_unit(text: str) -> Unit | None:
    """Parse a unit such as "ms", "(mV)" or "Volt"."""
    text = text.strip("()[]' ")
    for words, unit in TIME_WORDS.items():
        if re.fullmatch(words, text, re.IGNORECASE):
            return unit
    for word, prefix in PREFIX_WORDS.items():
        text = re.sub(f"(?i)^{word}", prefix, text)
    for symbol, words in UNIT_WORDS.items():
        if match := re.fullmatch(f"([pnuµμmk]?)(?i:{words})", text):
            return Unit(symbol, PREFIXES[match[1]])
    return None


def is_time(name: str) -> bool:
    return bool(re.fullmatch(TIME, name.replace("_", " "), re.IGNORECASE))


def is_probe(name: str) -> bool:
    """Whether SPICE gave the name. "I(mA)" has a unit, but V(a) and V(s) are nodes."""
    probe, unit = re.fullmatch(PROBE, name), parse_unit(name.partition("(")[2])
    return bool(probe and not (unit and unit.symbol == _probed(name).symbol))


def _probed(name: str) -> Unit:
    return Unit("V" if name[0] in "vV" else "A")


def is_unit(text: str) -> bool:
    return bool(parse_unit(text) or re.fullmatch(rf"(?i){OTHER_UNITS}|\(.*\)|\[.*]", text))


def split_name(heading: str) -> tuple[str, Unit | None]:
    """Split a heading such as "Time (ms)", "time_s", "C1 in V", "U/mV" or "CH1V" at its unit."""
    if is_probe(heading):
        return heading, _probed(heading)
    if hours := re.fullmatch(r"(.+?)\s*[(\[/_]\s*hr?[)\]]?", heading):
        return (hours[1], HOURS) if is_time(hours[1]) else (heading, None)
    forms = (
        r"(.*?)\s*[(\[](.*)[)\]]",
        r"(.+?)(?:_|\s*/\s*| in )(\w+)",
        r"(CH\d)(m?V)",
        r"(.+) (\w+[sV]|[sV])",
    )
    for form in forms:
        if (match := re.fullmatch(form, heading)) and (unit := parse_unit(match[2])):
            return match[1], unit
    # A lone letter is more often a name: lead V of an ECG, or channel A.
    return heading, parse_unit(heading) if len(heading) > 1 else None


def read_settings(rows: Sequence[Sequence[str]]) -> Settings:
    interval_s, rate_hz = _setting(rows, INTERVAL, "s"), _setting(rows, RATE, "hz|sa?/s|sps")
    rate_hz = per_second(interval_s) if interval_s else rate_hz
    start_s = next(filter(None, _numbers(rows, START, "s")), None) if rate_hz else None
    return Settings(rate_hz, _setting(rows, LENGTH, "pts"), start_s)


def vertical_unit(rows: Sequence[Sequence[str]], place: int) -> Unit | None:
    """The unit that the settings give above a column, or else to all channels alike."""
    for row in rows:
        if len(row) > 1 and re.fullmatch(r"(?i)vertical units?|yunits:?|y_unit_label", row[0]):
            units = [parse_unit(cell.rpartition(":")[2]) for cell in row]
            stated = {unit for unit, cell in zip(units[1:3], row[1:3], strict=True) if cell}
            above = units[place] if place < len(units) else None
            return above or (stated.pop() if len(stated) == 1 else None)
    return None


def _setting(rows: Sequence[Sequence[str]], key: str, unit: str) -> float | None:
    return next((number for number in _numbers(rows, key, unit) if number > 1e-30), None)


def _numbers(rows: Sequence[Sequence[str]], key: str, unit: str) -> Iterator[float]:
    """The value follows its key in the same cell or the next; Rigol puts it in the cell below."""
    scale = rf"([pnuµμmkKMG]?)(?i:{unit})"
    named = re.compile(rf"[#%/\s]*(?i:{key})\s*(?:[(\[]{scale}[)\]])?(?:\s*[:=]\s*|\s+|$)(.*)")
    valued = re.compile(rf"(?:[A-Za-z]\w*:\s*)?((?i:{NUMBER}))\s*(?:{scale})?(?:\s+CH\d:.*)?")
    for row, below in zip(rows, [*rows[1:], []], strict=False):
        for place, cell in enumerate(row):
            if name := named.fullmatch(cell):
                for text in name[2], *row[place + 1 : place + 2], *below[place : place + 1]:
                    if value := valued.fullmatch(text):
                        number = float(value[1].replace(",", "."))
                        if abs(number) < 1e30:
                            yield number * PREFIXES[value[2] or name[1] or ""]
                        break
