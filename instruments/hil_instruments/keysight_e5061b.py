"""Keysight ENA network analysers, after PyMeasure's `AgilentE5062A` and other public drivers.

Never preset: that would discard the calibration.
"""

import math
from contextlib import AbstractContextManager

import numpy as np
from numpy.typing import NDArray

from hil_instruments.accuracy import Bounds
from hil_instruments.clock import Clock
from hil_instruments.errors import Overload, SettingError
from hil_instruments.link import OVERLOAD, TIMEOUT_S
from hil_instruments.scpi import KEYSIGHT, ScpiDriver
from hil_instruments.transport import Transport

SOURCE = "the RF source"
READINGS = 11
LOWEST_HZ, HIGHEST_HZ = 5.0, 3e9  # with option 3L5; the others refuse what they lack
POWER_STEP_DB = 0.05
# An E5061A or E5062A covers 15 dB for each step of an attenuator, which it does not set itself.
STEPPED, UNATTENUATED_DBM, ATTENUATOR_STEP_DB = "E506[12]A", -5.0, 10
SWEEP = (":TRIG:SING", "*OPC?")  # a new level reaches the port only with the next sweep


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

    def rated_accuracy(self) -> Bounds:
        return {"level_db": 0.8, "reflection": 0.003}

    @property
    def power_range_dbm(self) -> tuple[float, float]:
        return self._range_dbm

    def tone(self, frequency_hz: float) -> AbstractContextManager[None]:
        self.require("the frequency", frequency_hz, LOWEST_HZ, HIGHEST_HZ, "Hz")

        def on() -> None:
            self._clear_once()
            self._frequency_hz, self._dbm = frequency_hz, self._range_dbm[0]
            self.ask(
                ":OUTP 0",
                *self._level(self._dbm),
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
            # With the source off, or the die would get the last user's level until the first sweep.
            *_, least = self.ask(*SWEEP, ":SOUR1:POW?")
            if (least_dbm := self.link.number(least)) > self._dbm + POWER_STEP_DB:
                raise self.lost(
                    f"{least_dbm:g} dBm; if its source goes no lower, make that its `low_dbm`"
                )
            self._verify(":OUTP 1")

        return self.switched(SOURCE, on, self._verify, self._off)

    def set_power(self, dbm: float) -> float:
        self.require("the power", dbm, *self._range_dbm, "dBm")
        self.require_in_use(SOURCE, "vna.tone(...)")
        self._dbm = dbm
        return self.link.retry(lambda: self._verify(*self._level(dbm), *SWEEP))

    def reflection(self) -> NDArray[np.complex128]:
        self.require_in_use(SOURCE, "vna.tone(...)")
        return self.link.retry(self._sweep)

    def make_safe(self) -> None:
        self.link.retry(self._off)

    def _off(self) -> None:
        self._switch_off(":OUTP")

    def _clear_settings(self) -> None:
        self.ask(
            ":OUTP 0",
            *(f":INIT{channel}:CONT OFF" for channel in (2, 3, 4)),  # each has a level of its own
            ":DISP:WIND1:ACT",
            ":CALC1:PAR:COUN 1",
            ":SENS1:AVER OFF",
            ":SENS1:CORR:EXT OFF",
            ":SENS1:SWE:TIME:AUTO ON",
            ":SENS1:SWE:DEL 0",
            ":SOUR1:POW:PORT:COUP ON",
            ":SOUR1:POW:SLOP:STAT OFF",
        )
        self._if_known(":CALC1:FSIM:STAT OFF", ":TRIG:POIN OFF", ":SENS1:CORR:STAT ON")

    def _level(self, dbm: float) -> list[str]:
        commands = [f":SOUR1:POW {dbm:.9g}"]
        if self._is_model(STEPPED) and self._range_dbm[0] < UNATTENUATED_DBM:
            steps = max(math.ceil((UNATTENUATED_DBM - dbm) / ATTENUATOR_STEP_DB), 0)
            commands.insert(0, f":SOUR1:POW:ATT {steps * ATTENUATOR_STEP_DB}")
        return commands

    def _sweep(self) -> NDArray[np.complex128]:
        self._verify()
        _, corrected = self.ask(*SWEEP, ":SENS1:CORR:STAT?")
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
        )[-4:]
        start_hz, stop_hz, dbm = map(self.link.number, replies)
        tuned = all(abs(hz - self._frequency_hz) <= 1 for hz in (start_hz, stop_hz))
        if not (self.link.flag(on) and tuned and abs(dbm - self._dbm) <= POWER_STEP_DB):
            raise self.lost(f"output {on}, {start_hz:g} to {stop_hz:g} Hz, {dbm:g} dBm")
        return dbm
