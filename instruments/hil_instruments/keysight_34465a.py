"""Keysight Truevolt multimeters, after their command reference and QCoDeS's `Keysight34465A`."""

from hil_instruments.meter import OPEN_RTD, DataSheet, MeterDriver
from hil_instruments.scpi import KEYSIGHT

SHEET_34465A = DataSheet(  # the 34470A is better still
    volts={
        0.1: (0.005, 0.0035),
        1.0: (0.0035, 0.0004),
        10.0: (0.003, 0.0004),
        100.0: (0.004, 0.0006),
        1000.0: (0.004, 0.0006),
    },
    amps={
        1e-6: (0.05, 0.005),
        1e-5: (0.05, 0.002),
        1e-4: (0.05, 0.001),
        1e-3: (0.05, 0.005),
        1e-2: (0.05, 0.02),
        0.1: (0.05, 0.005),
        1.0: (0.08, 0.01),
    },
    shunts_ohm={1e-6: 1e3, 1e-5: 1e3, 1e-4: 1e3, 1e-3: 100.0, 1e-2: 2.0, 0.1: 2.0},
    rtd_c=0.05,
)
SHEET_34460A = DataSheet(  # and the 34461A, which is a little better
    volts={
        0.1: (0.009, 0.0065),
        1.0: (0.008, 0.001),
        10.0: (0.0075, 0.0005),
        100.0: (0.0085, 0.0006),
        1000.0: (0.0085, 0.001),
    },
    amps={
        1e-4: (0.07, 0.025),
        1e-3: (0.07, 0.006),
        1e-2: (0.07, 0.02),
        0.1: (0.07, 0.005),
        1.0: (0.1, 0.01),
    },
    shunts_ohm={1e-4: 100.0, 1e-3: 100.0, 1e-2: 5.0, 0.1: 5.0},
    rtd_c=0.05,
)


class Keysight34465A(MeterDriver):
    product = "a Keysight 34465A"
    identity_pattern = rf"{KEYSIGHT},344(6[015]|70)A"
    nplcs = (0.02, 0.06, 0.2, 1.0, 10.0)  # 100 would block for 4 s with autozero

    def rtd_c(self) -> float:
        return self._read(
            OPEN_RTD,
            ":CONF:TEMP FRTD,85",
            f":TEMP:TRAN:FRTD:RES {self._r0_ohm:.9g}",
            f":TEMP:NPLC {self._nplc:g}",
            ":UNIT:TEMP C",
        )

    def _data_sheet(self) -> DataSheet:
        return SHEET_34460A if self._is_model("3446[01]") else SHEET_34465A

    def _high_impedance(self, range_v: float) -> tuple[str, ...]:
        return (":VOLT:DC:IMP:AUTO ON",)

    def _reading(self, *settings: str) -> str:
        # One message, so that no reset can come between the settings and the reading.
        return self.ask(*settings, ":READ?")[0]
