"""The HP 34401A, and the Rigol DM3068 and Siglent SDM3055, which take its commands.

None has the same temperature function as another, so the Pt100 is read as a resistance.
"""

import math
from collections.abc import Mapping
from typing import ClassVar

from hil_instruments.clock import Clock
from hil_instruments.errors import Overload
from hil_instruments.link import TIMEOUT_S
from hil_instruments.meter import OPEN_RTD, DataSheet, MeterDriver
from hil_instruments.roles import Identity
from hil_instruments.scpi import StepwiseDriver
from hil_instruments.transport import Transport

PT_A, PT_B = 3.9083e-3, -5.775e-7  # IEC 60751; its third term is under 0.01 K down to -40 °C
PT_RATIOS = (0.18, 3.2)  # of R0: -200 to 600 °C


class _Compatible(MeterDriver, StepwiseDriver):
    sheet: ClassVar[DataSheet]
    rtd_range_ohm: ClassVar[float] = 200.0

    def rtd_c(self) -> float:
        settings = f":CONF:FRES {self.rtd_range_ohm:g}", f":FRES:NPLC {self._nplc:g}"
        ratio = self._read(OPEN_RTD, *settings) / self._r0_ohm
        if not PT_RATIOS[0] < ratio < PT_RATIOS[1]:
            raise Overload(f"{self.label}: {OPEN_RTD}")
        return (math.sqrt(PT_A**2 - 4 * PT_B * (1 - ratio)) - PT_A) / (2 * PT_B)

    def _data_sheet(self) -> DataSheet:
        return self.sheet

    def _high_impedance(self, range_v: float) -> tuple[str, ...]:
        return (":INP:IMP:AUTO ON",)

    def _reading(self, *settings: str) -> str:
        reading, function = self.ask(*settings, ":READ?", ":FUNC?")
        if not function.startswith('"'):
            raise self.link.garbled(function)
        if function.strip('"').partition(":")[0] not in settings[0]:  # a restart came in between
            raise self.lost(f"it measures {function}")
        return reading


class Hp34401A(_Compatible):
    product = "an HP 34401A"
    identity_pattern = r"(hewlett|agilent|keysight)[^,]*,34401A"
    on_serial: ClassVar[Mapping[str, object]] = {
        "baud_rate": 9600,
        "framing": "7E2",
        "flow_control": "dtr-dsr",
        "rs232": True,
    }
    nplcs = (0.02, 0.2, 1.0, 10.0)
    rtd_range_ohm = 1000.0
    sheet = DataSheet(
        volts={
            0.1: (0.005, 0.0035),
            1.0: (0.004, 0.0007),
            10.0: (0.0035, 0.0005),
            100.0: (0.0045, 0.0006),
            1000.0: (0.0045, 0.001),
        },
        amps={1e-2: (0.05, 0.02), 0.1: (0.05, 0.005), 1.0: (0.1, 0.01)},
        shunts_ohm={1e-2: 5.0, 0.1: 5.0},
        rtd_c=0.06,
    )

    def __init__(
        self,
        transport: Transport,
        clock: Clock,
        label: str,
        *,
        timeout_s: float = TIMEOUT_S,
        nplc: float = 10.0,
        r0_ohm: float = 100.0,
        rs232: bool = False,
    ) -> None:
        super().__init__(transport, clock, label, timeout_s=timeout_s, nplc=nplc, r0_ohm=r0_ohm)
        self._rs232 = rs232

    def _connected(self) -> None:
        if self._rs232:  # it gives no reading without this, which over GPIB is an error
            self.link.write(":SYST:REM")
        super()._connected()


class RigolDm3068(_Compatible):
    product = "a Rigol DM3068"
    identity_pattern = r"rigol[^,]*,DM3068"
    on_serial: ClassVar[Mapping[str, object]] = {"baud_rate": 9600}
    nplcs = (0.02, 0.2, 1.0, 10.0)
    sheet = DataSheet(
        volts={
            0.2: (0.004, 0.0025),
            2.0: (0.0035, 0.0006),
            20.0: (0.004, 0.0005),
            200.0: (0.005, 0.0006),
            1000.0: (0.0055, 0.001),
        },
        amps={
            2e-4: (0.05, 0.015),
            2e-3: (0.05, 0.003),
            2e-2: (0.05, 0.015),
            0.2: (0.05, 0.003),
            2.0: (0.1, 0.02),
        },
        shunts_ohm={2e-4: 100.0, 2e-3: 100.0, 2e-2: 1.0, 0.2: 1.0},
        rtd_c=0.06,
    )

    def _ask_identity(self) -> Identity:
        self.link.command_end = b"\r\n"  # which its RS-232 port needs
        return super()._ask_identity()

    def _connected(self) -> None:
        self.link.write("CMDSET AGILENT")  # it starts in a language of its own
        super()._connected()

    def _clear_settings(self) -> None:
        self._awaited("*RST")
        self._connected()


class SiglentSdm3055(_Compatible):
    product = "a Siglent SDM3055"
    identity_pattern = r"siglent[^,]*,SDM3055.*"
    nplcs = (0.3, 1.0, 10.0)
    sheet = DataSheet(
        volts={
            0.2: (0.015, 0.004),
            2.0: (0.015, 0.003),
            20.0: (0.015, 0.004),
            200.0: (0.015, 0.003),
            1000.0: (0.015, 0.003),
        },
        amps={
            2e-4: (0.055, 0.005),
            2e-3: (0.055, 0.005),
            2e-2: (0.095, 0.02),
            0.2: (0.07, 0.008),
            2.0: (0.17, 0.02),
        },
        shunts_ohm={2e-4: 100.0, 2e-3: 100.0, 2e-2: 1.0, 0.2: 1.0},
        rtd_c=0.13,
    )

    def _high_impedance(self, range_v: float) -> tuple[str, ...]:
        return (":VOLT:DC:IMP 10G",) if range_v <= 2 else ()
