"""What the scopes share: vertical settings, and running, stopping and keeping a record."""

from abc import abstractmethod
from dataclasses import replace

from hil.virtual.instruments.acquisition import MOST_AVERAGES, Acquisition, Record, Setup
from hil.virtual.instruments.kinds import Choice, Number
from hil.virtual.instruments.scpi import StandardDevice, command
from hil.virtual.instruments.syntax import ScpiError

CHANNEL = Choice("CHANnel1|CHANnel2|CHANnel3|CHANnel4")
OFFSET_SCALE_V = 0.2  # above this many volts a division, the offset range is the wide one


class Scope(StandardDevice):
    CHANNELS = 4
    BYTES_PER_S = 2e6

    displayed: dict[int, bool]
    probe: dict[int, float]
    scale_v: dict[int, float]
    offset_v: dict[int, float]

    @abstractmethod
    def setup(self, *, single: bool = False) -> Setup: ...

    @abstractmethod
    def averages(self) -> int: ...

    def reset(self) -> None:
        super().reset()
        self.displayed[1] = True
        self.free_running = True
        self.acquisition: Acquisition | None = None
        self.record: Record | None = None

    def offsets(self, n: int, wide_v: float) -> Number:
        most_v = self.probe[n] * (wide_v if self.scale_v[n] > OFFSET_SCALE_V * self.probe[n] else 2)
        return Number(-most_v, most_v, 0, "V")

    def change_probe(self, n: int, ratio: float) -> float:
        """The converter's range stays, so every voltage at the tip changes by the result."""
        change, self.probe[n] = ratio / self.probe[n], ratio
        self.scale_v[n] *= change
        self.offset_v[n] *= change
        return change

    def acquire(self, setup: Setup, ago_s: float = 0.0) -> Acquisition:
        return Acquisition(setup, self.clock.now() - ago_s, self.terminals, self.clock, self.rng)

    def arm(self, setup: Setup, after_s: float = 0.0) -> Acquisition:
        self.free_running, self.record = False, None
        self.acquisition = self.acquire(setup, -after_s)
        return self.acquisition

    def running(self) -> bool:
        """Poll the status, which advances the virtual clock during an acquisition."""
        if self.acquisition and self.acquisition.poll():
            self.record, self.acquisition = self.acquisition.record, None
        return self.free_running or self.acquisition is not None

    def finish(self) -> bool:
        """Wait for an acquisition under way. False if its trigger does not come."""
        if self.acquisition and self.acquisition.wait():
            self.running()
        return self.acquisition is None

    def average(self) -> None:
        """Add further acquisitions to the record."""
        if (first := self.record) is None or self.averages() == 1:
            return
        records = [first]
        for _ in range(min(self.averages(), MOST_AVERAGES) - 1):
            acquisition = self.acquire(first.setup)
            if acquisition.wait() and acquisition.record:
                records.append(acquisition.record)
            else:
                break
        codes = {n: sum((r.codes[n] for r in records[1:]), first.codes[n]) for n in first.codes}
        means = {n: total / len(records) for n, total in codes.items()}
        self.record = Record(replace(first.setup, means=len(records)), means)

    def shown(self, channel: int) -> Record:
        """The record on the screen."""
        if self.free_running:
            self._capture_free_running()
        self.finish()
        if self.record is None or channel not in self.record.setup.inputs:
            raise ScpiError(-230)
        return self.record

    def _capture_free_running(self) -> None:
        setup = self.setup()
        acquisition = self.acquire(setup, ago_s=2 * setup.grid.count * setup.grid.step_s)
        acquisition.done()
        if acquisition.record:
            self.record = acquisition.record
            self.average()

    @command(":RUN")
    def _run(self) -> None:
        self.free_running, self.acquisition = True, None

    @command(":STOP")
    def _stop(self) -> None:
        if self.free_running:
            self._capture_free_running()
        elif self.acquisition and self.acquisition.done():
            self.record = self.acquisition.record
        self.free_running, self.acquisition = False, None

    def force(self) -> None:
        if self.acquisition:
            self.acquisition.force()
