from typing import Any

from hil.bench.bench import Bench
from hil.chips.injectable.driver import Chip
from hil.chips.injectable.procedures import vitals
from hil.procedures.subject import subject
from hil.results.measure import Measure


def test_heart_and_breath(bench: Bench, chip: Chip, measure: Measure) -> None:
    """The limits follow what is played, since that may be a user's own record."""
    design = chip.file.vitals
    played = subject(design, chip.file.origin.path.parent)
    found = vitals.received_vitals(bench, chip, played)

    def around(value: float, tolerance: float) -> dict[str, Any]:
        return {"low": value * (1 - tolerance), "high": value * (1 + tolerance)}

    for signal, rates in ("ecg", found.ecg), ("ppg", found.ppg):
        heart = around(played.heart_per_min, design.heart_tolerance)
        measure(f"vitals.heart_rate_{signal}", rates.heart_per_min, **heart)
        breath = around(played.breath_per_min, design.breath_tolerance)
        measure(f"vitals.breath_rate_{signal}", rates.breath_per_min, **breath)
    measure("vitals.transit_time", found.transit_s)
    measure.plot(*found.plots)
