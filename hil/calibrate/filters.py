"""The corner and the distortion of each drive's low-pass filter."""

from hil.analysis.estimate import Estimate
from hil.bench.bench import Bench
from hil.calibrate.step import Figures
from hil.procedures import filters

LEVEL = 0.75  # of the span of the pad's rating
GENERATOR_VPP = 5.0  # at most


def measure(bench: Bench) -> Figures:
    """`hd3` holds at `hd3_vpp` on the pad, and `hd3_small` at 0.4 of that."""
    if not filters.can_measure(bench):
        return
    for route, wired in bench.routes.items():
        for pad, drive in wired.drives.items():
            if drive.lowpass_hz is None:
                continue
            name, rating = f"{route}.{pad}", bench.chip_file.ratings.of(pad)
            vpp = min(LEVEL * (rating.high - rating.low), GENERATOR_VPP * drive.gain)
            corner = filters.measure_corner(bench, route, pad, vpp)
            yield f"{name}.lowpass_hz", corner, "Hz"
            tone_hz = filters.NEAR_CORNER * corner.value
            for figure, level in ("hd3", vpp), ("hd3_small", filters.SMALL * vpp):
                yield (
                    f"{name}.{figure}",
                    filters.measure_hd3(bench, route, pad, tone_hz, level),
                    "1",
                )
            yield f"{name}.hd3_vpp", Estimate(vpp, 0.0), rating.unit
