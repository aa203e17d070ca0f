"""NanoVNA, NanoVNA-H and H4, through the firmware's serial shell. Not the V2, which is binary.

Its source has no calibrated level and no off switch: pausing only stops the sweep.
"""

from contextlib import AbstractContextManager

import numpy as np
from numpy.typing import NDArray

from hil_instruments.base import Driver
from hil_instruments.clock import Clock
from hil_instruments.errors import SettingError
from hil_instruments.link import TIMEOUT_S
from hil_instruments.roles import Identity
from hil_instruments.transport import Transport

SOURCE = "the RF source"
READINGS = 11
LOWEST_HZ, HIGHEST_HZ = 50e3, 1.5e9
FREQUENCY_AND_S11 = 3  # the mask of `scan`
STALE_PROMPTS = 3


class NanoVna(Driver):
    role = "vna"
    product = "a NanoVNA"
    identity_pattern = r"nanovna,.*"
    power_range_dbm = None

    def __init__(
        self, transport: Transport, clock: Clock, label: str, *, timeout_s: float = TIMEOUT_S
    ) -> None:
        super().__init__(transport, clock, label, timeout_s=timeout_s)
        self.link.command_end, self.link.reply_end = b"\r", b"ch> "
        self._frequency_hz = 0

    def tone(self, frequency_hz: float) -> AbstractContextManager[None]:
        self.require("the frequency", frequency_hz, LOWEST_HZ, HIGHEST_HZ, "Hz")

        def on() -> None:
            self._clear_once()
            self._frequency_hz = round(frequency_hz)
            self._scan()

        return self.switched(SOURCE, on, self._verify, self._pause)

    def set_power(self, dbm: float) -> float:
        raise SettingError(f"{self.label}: a NanoVNA has no calibrated power to set to {dbm:g} dBm")

    def reflection(self) -> NDArray[np.complex128]:
        self.require_in_use(SOURCE, "vna.tone(...)")

        def corrected() -> NDArray[np.complex128]:
            self._verify()  # before the scan tunes afresh, and hides a gap in the tone
            readings = self._scan()
            if "cal'ed" not in " ".join(self._run("cal")).split():
                raise SettingError(f"{self.label}: correction is off; calibrate port 1")
            return readings

        return self.link.retry(corrected)

    def make_safe(self) -> None:
        self.link.retry(self._pause)

    def _ask_identity(self) -> Identity:
        # The empty line ends whatever was half typed; its prompt and older ones are skipped.
        reply = self.link.query("\rversion")
        for _ in range(STALE_PROMPTS):
            if reply.startswith("version\r"):
                break
            reply = self.link.read()
        version = " ".join(self._result("version", reply))
        info = self._run("info")
        if "nanovna" not in " ".join(info).lower():
            raise self.link.garbled(" ".join(info))
        boards = [line.partition(":")[2].strip() for line in info if line.startswith("Board:")]
        board = boards[0] if boards else "NanoVNA"
        return Identity("NanoVNA", board, version, version)  # the version stands in for a serial

    def _clear_settings(self) -> None:
        self._set("edelay 0")
        if "Er" in " ".join(self._run("cal")).split():  # it holds a calibration
            self._set("cal on")

    def _verify(self) -> None:
        tuned_hz = [self.link.number(line) for line in self._run("frequencies")]
        if set(tuned_hz) != {self._frequency_hz}:
            raise self.lost(f"it has left {self._frequency_hz} Hz")

    def _pause(self) -> None:
        self._set("pause")

    def _scan(self) -> NDArray[np.complex128]:
        hz = self._frequency_hz
        self._set("power 0")
        lines = self._run(f"scan {hz} {hz} {READINGS} {FREQUENCY_AND_S11}")
        if not lines:
            raise SettingError(f"{self.label}: `scan` prints nothing; update to firmware 0.7.1")
        rows = np.array([self.link.numbers(",".join(line.split()), 3) for line in lines])
        if len(rows) != READINGS or (rows[:, 0] != hz).any():
            raise self.link.garbled(" ".join(lines))
        return np.asarray(rows[:, 1] + 1j * rows[:, 2], np.complex128)

    def _set(self, command: str) -> None:
        if lines := self._run(command):
            raise self.link.garbled(" ".join(lines))

    def _run(self, command: str) -> list[str]:
        return self._result(command, self.link.query(command))

    def _result(self, command: str, reply: str) -> list[str]:
        echo, *lines = (line.strip() for line in reply.split("\n"))
        if echo != command or not reply.isascii():
            raise self.link.garbled(reply)
        if lines and (lines[0].endswith(("?", "is invalid")) or lines[0].startswith("usage:")):
            raise SettingError(f"{self.label}: refused `{command}`: {lines[0]}")
        return lines
