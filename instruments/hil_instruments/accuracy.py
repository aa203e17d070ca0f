"""A driver's figures from its data sheet, under the keys of the bench file's `accuracy`."""

from collections.abc import Mapping

Bounds = Mapping[str, float | Mapping[float, float]]
# By full scale: ± percent of the reading and percent of the range, for a year at 23 ± 5 °C.
Table = Mapping[float, tuple[float, float]]


def by_range(table: Table, of_reading: str, of_range: str) -> Bounds:
    """One share of the reading for all ranges, and each range's share of its full scale.

    It is the largest but one, since a range at either end is often far worse than the rest. What
    that range has beyond it is added to its own share.
    """
    common = sorted(reading for reading, _ in table.values())[-2]
    shares = {
        full: (own + max(reading - common, 0.0)) / 100 for full, (reading, own) in table.items()
    }
    return {of_reading: common / 100, of_range: shares}
