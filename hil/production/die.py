"""All that the store knows of one serial number."""

from dataclasses import asdict, dataclass
from typing import Any

from hil.errors import InputError
from hil.production.outliers import MOST_DIES, Outlier, outliers
from hil.results.bins import Bin
from hil.results.record import FORMAT, RunRecord
from hil.results.units import quantity
from hil.store import Store, StoredCalibration


@dataclass(frozen=True)
class DieHistory:
    """The runs of one serial number, oldest first, and the calibrations that stand."""

    serial: str
    runs: list[RunRecord]
    calibrations: list[StoredCalibration]  # for each chip and kind of bench that has the serial
    outliers: list[Outlier]

    @property
    def calibration_texts(self) -> list[str]:
        texts = []
        for each in self.calibrations:
            found = each.calibration
            offset = f", offset {quantity(found.offset_c, 'degC', found.uncertainty_c)}"
            kind = " (simulated)" * each.simulated
            text = f"Calibration{kind}, from lot {each.lot}: code {found.trim_code}"
            texts.append(text + offset * bool(found.uncertainty_c))
        return texts or ["It has no calibration that stands."]

    def to_json(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "serial": self.serial,
            "calibrations": [
                {"chip": it.chip, "simulated": it.simulated} | asdict(it.calibration)
                for it in self.calibrations
            ],
            "outliers": [asdict(each) for each in self.outliers],
            "runs": [run.to_json() for run in self.runs],
        }


def read_die(store: Store, serial: str) -> DieHistory:
    """Reads a die's history from the store."""
    if not (runs := store.runs(serial=(serial := serial.strip()))):
        raise InputError(f"{store.label}: no die {serial}; check its spelling, and --db")
    latest = {run.lot: run for run in runs if run.lot and run.bin != Bin.RETEST}
    far = [
        each
        for lot, run in latest.items()
        if run.bin == Bin.GOOD
        for each in outliers([run], store.first_good(lot, MOST_DIES))
    ]
    return DieHistory(serial, runs, store.calibrations(serial=serial), far)
