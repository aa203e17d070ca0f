"""NanoVNA-H, through its serial shell. Only port 1 is connected.

Its source is never off: between sweeps it rests at the first frequency.
"""

from collections.abc import Callable

import numpy as np

from hil.virtual.instruments.correction import CALIBRATED_HZ, Port
from hil.virtual.instruments.device import Emulator
from hil.virtual.signal import Complexes
from hil_instruments.roles import VIRTUAL_SERIAL

LINE_CHARACTERS, MOST_ARGUMENTS, MOST_POINTS = 47, 4, 101
START_HZ, STOP_HZ = 50_000, 900_000_000
DRIVE_DBM = {"0": -13.0, "1": -8.0, "2": -5.0, "3": -3.0, "-1": -13.0}  # estimates
NOISE, POINT_S = 1e-3, 5e-3
PORT = Port(0.08, 0.7, 4e-9)
FREQUENCY, S11, S21 = 1, 2, 4  # in the mask of `scan`


class NanoVna(Emulator):
    TERMINATOR = b"\r"

    def install(self) -> None:
        self.calibrated_hz = CALIBRATED_HZ

    def last_use(self) -> list[str]:
        commands = ("cal off", "edelay 2000", "power 3", "sweep 400000000 500000000 51", "pause")
        return [each for each in commands if self.pick(False, True)]

    def power_cycle(self) -> None:
        self.calibrated, self.delay_s = True, 0.0
        self.corrected, self.paused, self.drive = True, False, "-1"  # the lab's saved state
        self.span = (START_HZ, STOP_HZ, MOST_POINTS)
        self._tune(*self.span)

    def respond(self, message: bytes) -> bytes:
        line = "".join(c for c in message.decode("latin-1") if c >= " ")[:LINE_CHARACTERS]
        name, *arguments = line.split() or [""]
        commands: dict[str, Callable[..., list[str]]] = {
            "": lambda: [],
            "version": lambda *_: [VIRTUAL_SERIAL],  # it has no serial number to give
            "info": lambda *_: ["Board: NanoVNA-H", "Architecture: ARMv6-M"],
            "frequencies": lambda *_: [str(hz) for hz in self.frequencies_hz],
            "scan": self._scan,
            "sweep": self._sweep,
            "data": self._data,
            "power": self._power,
            "cal": self._cal,
            "edelay": self._edelay,
            "pause": self._pause,
            "resume": self._resume,
        }
        if len(arguments) > MOST_ARGUMENTS:
            lines = [f"too many arguments, max {MOST_ARGUMENTS}"]
        else:
            lines = commands[name](*arguments) if name in commands else [f"{name}?"]
        return "\r\n".join([line, *lines, "ch> "]).encode("latin-1")

    def _tune(self, start_hz: int, stop_hz: int, points: int) -> None:
        self.frequencies_hz = np.linspace(start_hz, stop_hz, points).round().astype(np.int64)
        self.memory = [np.zeros(points, np.complex128)] * 2  # S11 and S21
        self._radiate()

    def _radiate(self) -> None:
        watts = 1e-3 * 10 ** (DRIVE_DBM[self.drive] / 10)
        self.terminals.radiate(float(self.frequencies_hz[0]), watts)

    def _measure(self) -> None:
        hz = self.frequencies_hz.astype(np.float64)
        calibrated_hz = self.calibrated_hz if self.corrected else None
        s11 = PORT.seen(self.terminals.reflection(hz), hz, calibrated_hz)
        s11 *= np.exp(2j * np.pi * hz * self.delay_s)
        self.memory = [s11 + self._noise(len(hz)), self._noise(len(hz))]
        self.clock.sleep(POINT_S * len(hz))

    def _noise(self, count: int) -> Complexes:
        return self.rng.normal(0, NOISE / 2**0.5, 2 * count).view(np.complex128)

    def _scan(self, *arguments: str) -> list[str]:
        if len(arguments) < 2:
            return ["usage: scan {start(Hz)} {stop(Hz)} [points] [outmask]"]
        given = [*map(_whole, arguments)]
        start_hz, stop_hz, points, mask = given + [MOST_POINTS, 0][len(given) - 2 :]
        if refusal := _refusal(start_hz, stop_hz, points):
            return refusal
        self.paused = True
        self._tune(start_hz, stop_hz, points)
        self._measure()
        columns = {FREQUENCY: [f"{hz} " for hz in self.frequencies_hz]}
        for bit, values in zip((S11, S21), self.memory, strict=True):
            columns[bit] = [f"{s.real:.9f} {s.imag:.9f} " for s in values]
        chosen = (column for bit, column in columns.items() if mask & bit)
        return ["".join(row) for row in zip(*chosen, strict=True)]

    def _sweep(self, *arguments: str) -> list[str]:
        if not arguments:
            return [" ".join(map(str, self.span))]
        start_hz, stop_hz, points, *_ = (*map(_whole, arguments), *self.span[len(arguments) :])
        if not (refusal := _refusal(start_hz, stop_hz, points)):
            self.span = (start_hz, stop_hz, points)
            self._tune(*self.span)
        return refusal

    def _data(self, array: str = "0", *_: str) -> list[str]:
        if array not in ("0", "1"):
            return ["usage: data [array]"]
        if not self.paused:
            self._measure()
        return [f"{s.real:.9f} {s.imag:.9f}" for s in self.memory[int(array)]]

    def _power(self, step: str = "", *_: str) -> list[str]:
        if step not in DRIVE_DBM:
            return ["usage: power {0-3|-1}"]
        self.drive = step
        self._radiate()
        return []

    def _cal(self, action: str = "", *_: str) -> list[str]:
        if not action:
            return ["load isoln Es Er Et " * self.calibrated + "cal'ed " * self.corrected]
        if action not in ("on", "off", "reset"):
            return ["usage: cal [on|off|reset]"]
        self.calibrated &= action != "reset"
        self.corrected = action == "on"
        return []

    def _edelay(self, picoseconds: str = "", *_: str) -> list[str]:
        if not picoseconds:
            return [f"{self.delay_s * 1e12:f}"]
        self.delay_s = _whole(picoseconds) * 1e-12
        return []

    def _pause(self, *_: str) -> list[str]:
        self.paused = True
        return []

    def _resume(self, *_: str) -> list[str]:
        self.paused = False
        self._tune(*self.span)
        return []


def _whole(text: str) -> int:
    """Zero, which is no valid frequency, for anything but plain digits."""
    return int(text) % 2**32 if text.isascii() and text.isdigit() else 0


def _refusal(start_hz: int, stop_hz: int, points: int) -> list[str]:
    if not 0 < start_hz <= stop_hz:
        return ["frequency range is invalid"]
    return [] if 0 < points <= MOST_POINTS else [f"sweep points exceeds range {MOST_POINTS}"]
