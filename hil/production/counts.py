"""The figures of a lot that follow from its counts alone."""

from collections.abc import Sequence
from typing import Any

from hil.analysis.statistics import proportion_interval
from hil.results.measurement import Measurement
from hil.results.record import FORMAT
from hil.store.overview import LotCounts


def count_figures(lot: LotCounts) -> list[Measurement]:
    figures = [
        Measurement("lot.dies", lot.binned, "1"),
        Measurement("lot.good", lot.good, "1"),
        Measurement("lot.retested", lot.retested, "1"),
        Measurement("lot.waiting", lot.waiting, "1"),
        Measurement("lot.bench_time", lot.bench_seconds, "s"),
    ]
    if lot.binned:
        low, high = proportion_interval(lot.good, lot.binned)
        figures += [
            Measurement("lot.first_pass_yield", lot.first_good / lot.binned, "1"),
            Measurement("lot.yield", lot.good / lot.binned, "1"),
            Measurement("lot.yield_low", low, "1", note="95% interval"),
            Measurement("lot.yield_high", high, "1", note="95% interval"),
        ]
    return figures


def lots_json(lots: Sequence[LotCounts]) -> dict[str, Any]:
    rows = [
        {
            "lot": lot.name,
            "chip": lot.chip,
            "simulated": lot.simulated,
            "job": lot.job,
            "started": lot.started and lot.started.isoformat(),
            "measurements": [m.to_json() for m in count_figures(lot)],
        }
        for lot in lots
    ]
    return {"format": FORMAT, "lots": rows}
