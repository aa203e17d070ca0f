"""Keysight ENA network analysers, after PyMeasure's `AgilentE5062A` and other public drivers.

Never preset: that would discard the calibration.
"""

import math
from contextlib import AbstractContextManager

import numpy as np
from numpy.typing import NDArray

from hil_instruments.clock import Clock
from hil_instruments.errors import Overload, SettingError
from hil_instruments.link import OVERLOAD, TIMEOUT_S
from hil_instruments.scpi import KEYSIGHT, ScpiDriver
from hil_instruments.transport import Transport

SOURCE = "the RF source"
READINGS = 11
LOWEST_HZ, HIGHEST_HZ = 5.0, 3e9  # with option 3L5; the others refuse what they lack
POWER_STEP_DB = 0.05


class KeysightE5061B(ScpiDriver):
    role = "vna"
    product = "a Keysight E5061B"
    identity_pattern = rf"{KEYSIGHT},E50[67]\d[A-C]"

    def __init__(
        self,
        transport: Transport,
        clock: Clock,
        label: str,
        *,
        timeout_s: float = TIMEOUT_S,
        low_dbm: float = -45.0,
        high_dbm: float = 10.0,
        bandwidth_hz: float = 1000.0,
    ) -> None:
        super().__init__(transport, clock, label, timeout_s=timeout_s)
        if not low_dbm < high_dbm:
            raise ValueError("low_dbm: must be below high_dbm")
        if not 10 <= bandwidth_hz <= 300e3:  # any narrower and a sweep blocks for seconds
            raise ValueError(f"bandwidth_hz: must be from 10 to 300000, not {bandwidth_hz:g}")
        self._range_dbm = (low_dbm, high_dbm)
        self._bandwidth_hz = bandwidth_hz
        self._frequency_hz = self._dbm = math.nan

    @property
    def power_range_dbm(self) -> tuple[float, float]:
        return self._range_dbm

    def tone(self, frequency_hz: float) -> AbstractContextManager[None]:
        self.require("the frequency", frequency_hz, LOWEST_HZ, HIGHEST_HZ, "Hz")

        def on() -> None:
            self._frequency_hz, self._dbm = frequency_hz, self._range_dbm[0]
            self.ask(
                ":OUTP 0",
                f":SOUR1:POW {self._dbm:.9g}",
                ":CALC1:PAR1:DEF S11",
                ":CALC1:PAR1:SEL",
                ":SENS1:SWE:TYPE LIN",  # there is no CW sweep, so start equals stop
                f":SENS1:FREQ:STAR {frequency_hz:.12g}",
                f":SENS1:FREQ:STOP {frequency_hz:.12g}",
                f":SENS1:SWE:POIN {READINGS}",
                f":SENS1:BAND {self._bandwidth_hz:.9g}",
                ":TRIG:SOUR BUS",
                ":INIT1:CONT ON",
                ":FORM:DATA REAL",
                ":FORM:BORD SWAP",
            )
            self._verify(":OUTP 1")

        return self.switched(SOURCE, on, self._verify, self._off)

    def set_power(self, dbm: float) -> float:
        self.require("the power", dbm, *self._range_dbm, "dBm")
        self.require_in_use(SOURCE, "vna.tone(...)")
        self._dbm = dbm
        return self.link.retry(lambda: self._verify(f":SOUR1:POW {dbm:.9g}"))

    def reflection(self) -> NDArray[np.complex128]:
        self.require_in_use(SOURCE, "vna.tone(...)")
        return self.link.retry(self._sweep)

    def make_safe(self) -> None:
        self.link.retry(self._off)

    def _off(self) -> None:
        self._switch_off(":OUTP")

    def _sweep(self) -> NDArray[np.complex128]:
        self._verify()
        _, corrected = self.ask(":TRIG:SING", "*OPC?", ":SENS1:CORR:STAT?")
        if not self.link.flag(corrected):
            raise SettingError(
                f"{self.label}: correction is off; calibrate port 1 over a range that includes "
                f"{self._frequency_hz / 1e6:g} MHz, or recall a saved calibration"
            )
        payload = self.link.block(":CALC1:DATA:SDAT?")
        self._verify()
        if len(payload) != READINGS * 16:
            raise self.link.garbled(payload)
        readings = np.frombuffer(payload, "<c16").astype(np.complex128)
        if not (np.abs(readings) < OVERLOAD).all():
            raise Overload(f"{self.label}: the receiver is overloaded")
        return readings

    def _verify(self, *first: str) -> float:
        """Returns the power that the source reports."""
        on, *replies = self.ask(
            *first, ":OUTP?", ":SENS1:FREQ:STAR?", ":SENS1:FREQ:STOP?", ":SOUR1:POW?"
        )
        start_hz, stop_hz, dbm = map(self.link.number, replies)
        tuned = all(abs(hz - self._frequency_hz) <= 1 for hz in (start_hz, stop_hz))
        if not (self.link.flag(on) and tuned and abs(dbm - self._dbm) <= POWER_STEP_DB):
            raise self.lost(f"output {on}, {start_hz:g} to {stop_hz:g} Hz, {dbm:g} dBm")
        return dbm
