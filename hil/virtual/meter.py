"""The multimeter's leads, which an operator moves during a calibration."""

from hil.virtual.cables import METER_GRID_S, METER_POINTS, Cables
from hil.virtual.model import SILENCE
from hil.virtual.signal import Grid


class MeterCables(Cables):
    """They are on a generator's channel, by its number, or on a pad of the socket."""

    def meter_volts(self, load_ohm: float) -> float:
        fixture = self._fixture
        if (where := fixture.placed.get("dmm")) is None:
            return super().meter_volts(load_ohm)
        if isinstance(where, int):
            signal = fixture.signals.get(where, SILENCE)
        else:
            drive = fixture.route.drives.get(where)
            signal = fixture.at_pad(where, drive) if drive else SILENCE
        grid = Grid(self._clock.now(), METER_GRID_S, METER_POINTS, METER_GRID_S)
        return float(signal.on(grid).mean()) * (1 + self._errors.dmm_gain)
