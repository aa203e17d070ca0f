"""How one column writes its values: as decimals, times of day, words or with SI prefixes."""

import re
import string
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from hil.files.table.cells import SUFFIX, Dialect, is_missing
from hil.files.table.scope import PREFIXES

CLOCK = re.compile(
    r"['\[]?(?:(\d{4})[-/](\d\d)[-/](\d\d)[T ]|\d\d?[./]\d\d?[./]\d\d(?:\d\d)? )?"
    r"(\d{1,9}):(\d{1,4}):(\d\d) ?(?:Z|UTC|([-+−])(\d\d):?(\d\d)?|([AP])M)?['\]]?"
)
DAY_S = 86_400

# Up to 52 bits, which a float holds exactly. 12'h3ff is how Verilog writes a word.
WORDS = {
    2: re.compile(r"(0[bB]|\d*'[bB])?0*([01](?:_?[01]){0,51})"),
    8: re.compile(r"(0[oO]|\d*'[oO])?0*([0-7]{1,17})"),
    16: re.compile(r"(0[xX]|\d*'[hH])?0*([0-9a-fA-F]{1,13})h?"),
}
DECIMALS = "decimals"
RADIX_NAMES = {2: "binary words", 8: "octal words", 16: "hexadecimal words"}
# Fewer words with letters than both this share and this number are taken for corrupt decimals.
LEAST_LETTERS, MANY_WORDS = 0.1, 8
FEW_VALUES = 4  # so few may be decimals that hold only 0 and 1, such as 10, 11 and 100
SIGNED_RATIO = 4  # words are signed if that makes their steps this many times smaller

LEAST_PREFIXED = 3  # different cells; fewer are taken for corrupt decimals
LETTERS = string.ascii_letters + "µμ"


@dataclass(frozen=True)
class Notation:
    parse: Callable[[str], float | None]
    kind: str = DECIMALS
    symbol: str | None = None  # the unit that the cells carry

    @property
    def is_decimal(self) -> bool:
        return self.kind == DECIMALS

    @property
    def is_clock(self) -> bool:
        return self.parse is clock_seconds

    @property
    def is_words(self) -> bool:
        return self.kind in RADIX_NAMES.values()


def notation_of(cells: Sequence[str], dialect: Dialect, radix: int | None = None) -> Notation:
    """`cells` are some of a column's samples, and `radix` is what its heading states."""
    cells = [cell for cell in cells if not is_missing(cell)]
    radix = radix or _radix_of(cells, dialect)
    if radix in WORDS:
        return Notation(partial(_word, radix), RADIX_NAMES[radix])
    if sum(clock_seconds(cell) is not None for cell in cells) > len(cells) / 2:
        return Notation(clock_seconds, "times of day", "s")
    return _prefixed(cells, dialect) or Notation(dialect.number)


def clock_seconds(cell: str) -> float | None:
    """The seconds in a time such as 12:00:01.5, or in an ISO date and time with any offset."""
    whole, _, rest = cell.replace(",", ".").rpartition(".")
    if whole[-3:-2] != ":":
        return _whole_seconds(cell) if ":" in cell else None
    if whole.count(":") == 1:  # minutes and seconds
        whole = "0:" + whole.lstrip("'[")
    zone = rest.lstrip(string.digits)
    seconds = _whole_seconds(whole + zone)
    return None if seconds is None else seconds + float("0." + rest.removesuffix(zone))


def past_midnight(times_s: NDArray[np.float64]) -> NDArray[np.float64]:
    """Times of day, counted on where they start again from 00:00."""
    return times_s + DAY_S * np.cumsum(np.diff(times_s, prepend=times_s[:1]) < -0.9 * DAY_S)


def as_signed(words: NDArray[np.float64]) -> NDArray[np.float64] | None:
    """The words as two's complement, if they wrap around so that this is much smoother."""
    if len(np.unique(words[:: 1 + len(words) // 10_000])) <= FEW_VALUES:
        return None
    span = 2 ** int(np.nanmax(words)).bit_length()
    signed = np.where(words >= span / 2, words - span, words)
    steps, signed_steps = (np.nansum(np.diff(values) ** 2) for values in (words, signed))
    return signed if SIGNED_RATIO**2 * signed_steps < steps else None


@lru_cache(maxsize=16)
def _whole_seconds(cell: str) -> int | None:
    """A date that is not ISO's may have its day or its month first, so it is not counted."""
    if not (match := CLOCK.fullmatch(cell)):
        return None
    try:
        days = (date(*map(int, match.groups()[:3])) - date(2020, 1, 1)).days if match[1] else 0
    except ValueError:
        return None
    ahead = (60 * int(match[8] or 0) + int(match[9] or 0)) * (1 if match[7] == "+" else -1)
    hours = int(match[4]) % 12 + 12 * (match[10] == "P") if match[10] else int(match[4])
    return days * DAY_S + 60 * (60 * hours + int(match[5]) - ahead) + int(match[6])


def _word(radix: int, cell: str) -> float | None:
    match = WORDS[radix].fullmatch(cell)
    return int(match[2], radix) if match else None


def _radix_of(cells: Sequence[str], dialect: Dialect) -> int:
    for radix, form in WORDS.items():
        words = [match for cell in cells if (match := form.fullmatch(cell))]
        if len(words) <= 0.9 * len(cells):
            continue
        if all(word[1] for word in words):
            return radix
        texts = {word[0] for word in words}
        if radix == 2 and not any(cell.isdigit() for cell in set(cells) - texts):
            padded = len(set(map(len, texts))) == 1 and min(texts)[:-1].startswith("0")
            if padded or len(texts) > FEW_VALUES:
                return radix
        lettered = [word[0] for word in words if dialect.number(word[0]) is None]
        amperes = all(re.fullmatch(r"\d+A", word) for word in lettered)
        digits = re.search(r"\d", "".join(texts))
        many = len(lettered) > LEAST_LETTERS * len(cells) or len(set(lettered)) >= MANY_WORDS
        if many and digits and not amperes:
            return radix
    return 10


def _prefixed(cells: Sequence[str], dialect: Dialect) -> Notation | None:
    """For cells such as 10u, 895.3m or 1.2 mV."""
    found = [match for cell in set(cells) if (match := re.search(SUFFIX + "$", cell))]
    if len(found) < LEAST_PREFIXED and not (found and 2 * len(found) > len(set(cells))):
        return None
    symbol = Counter(match["unit"] or "" for match in found).most_common(1)[0][0]
    factors = {prefix + symbol: factor for prefix, factor in PREFIXES.items()}
    used = {match["prefix"] for match in found}
    # To SPICE, M is milli. It is mega only beside k, since a signal cannot leap from 1 to 1M.
    if "M" in used and not used & {"k", "K"}:
        del factors["M" + symbol]

    def parse(cell: str) -> float | None:
        digits = cell.rstrip(LETTERS)
        factor, number = factors.get(cell[len(digits) :]), dialect.number(digits)
        if number == 0 and digits == cell:  # needs no unit
            return 0.0
        return None if factor is None or number is None else number * factor

    return Notation(parse, "numbers with SI prefixes", symbol or None)
