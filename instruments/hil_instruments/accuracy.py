"""A driver's figures from its data sheet, under the keys of the bench file's `accuracy`."""

from collections.abc import Mapping
from statistics import median_high

Bounds = Mapping[str, float | Mapping[float, float]]
# By full scale: ± percent of the reading and percent of the range, for a year at 23 ± 5 °C.
Table = Mapping[float, tuple[float, float]]


def by_range(table: Table, of_reading: str, of_range: str) -> Bounds:
    """One share of the reading for all ranges, and each range's share of its full scale.

    What a range has beyond the common share of the reading is added to its own share.
    """
    common = median_high(reading for reading, _ in table.values())
    shares = {
        full: (own + max(reading - common, 0.0)) / 100 for full, (reading, own) in table.items()
    }
    return {of_reading: common / 100, of_range: shares}
