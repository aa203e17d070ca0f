"""One acquisition of a scope: waiting for an edge, then sampling every channel around it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from hil.virtual.clock import VirtualClock
from hil.virtual.signal import Floats, Grid
from hil.virtual.terminals import Terminals

CODES_PER_DIVISION = 25  # of 256, so the converter reaches a division beyond the screen
NOISE_V, NOISE_DIVISIONS = 150e-6, 0.003 * 8  # rms: a floor, and 0.3% of the screen
HYSTERESIS_DIVISIONS = 0.25
MOST_AVERAGES = 256  # averaging gains four bits at most
SEARCH_POINTS = 1 << 22  # searched without a gap; after that, only the latest points at each poll
CHUNK_POINTS, LATEST_POINTS = 1 << 17, 1 << 13
LONGEST_POLL_S = 5.0  # a slow sweep must not outlast the reader's watchdog in one poll
MOST_WAIT_POLLS = 40  # ten records' time


@dataclass(frozen=True)
class Input:
    """Volts are at the probe's tip."""

    scale_v: float
    centre_v: float
    probe: float
    load_ohm: float
    coupling: str
    inverted: bool = False

    @property
    def code_v(self) -> float:
        return self.scale_v / CODES_PER_DIVISION


@dataclass(frozen=True)
class Trigger:
    channel: int
    input: Input
    level_v: float
    rising: bool
    auto: bool


@dataclass(frozen=True)
class Setup:
    inputs: Mapping[int, Input]
    grid: Grid  # its start is counted from the trigger
    trigger: Trigger | None
    means: float = 1.0  # conversions behind each sample
    deferred: bool = False  # only the trigger is found; the samples are taken when they are read


@dataclass(frozen=True)
class Record:
    setup: Setup
    codes: Mapping[int, Floats]  # from mid-screen, neither rounded nor clipped yet
    start_s: float = 0.0  # on the clock


class Acquisition:
    def __init__(
        self,
        setup: Setup,
        start_s: float,
        terminals: Terminals,
        clock: VirtualClock,
        rng: np.random.Generator,
    ) -> None:
        self._setup, self._terminals, self._clock, self._rng = setup, terminals, clock, rng
        self._grid = grid = replace(setup.grid, start_s=start_s)
        self._lead = round(-setup.grid.start_s / grid.step_s)  # samples before the trigger
        self._searched = 0
        self._primed = False  # the signal has been on the near side of the hysteresis
        self.armed_s = start_s + max(self._lead, 0) * grid.step_s  # the pre-trigger part is full
        self.record: Record | None = None
        self.end_s = float("inf")

    def done(self) -> bool:
        if self.record is None:
            self._search()
        return self._clock.now() >= self.end_s

    def poll(self) -> bool:
        """Like `done`, but advances the virtual clock, for clients that wait in real time."""
        if self.done():
            return True
        now_s = self._clock.now()
        if self.record:
            self._clock.sleep(min((self.end_s - now_s) + 1e-9, LONGEST_POLL_S))
        elif now_s < self.armed_s:
            self._clock.sleep((self.armed_s - now_s) + 1e-9)
        else:
            self._clock.sleep(min(self._grid.count * self._grid.step_s / 4, LONGEST_POLL_S))
        return False

    def wait(self) -> bool:
        return any(self.poll() for _ in range(MOST_WAIT_POLLS)) or bool(self.record and self.wait())

    def force(self) -> None:
        if self.record is None:
            self._take(self._grid.start_s, {})

    def taken(self) -> Record:
        """From the start, with no trigger."""
        self.force()
        assert self.record is not None
        return self.record

    def _search(self) -> None:
        trigger, grid = self._setup.trigger, self._grid
        if trigger is None:
            self.force()
        elif trigger.auto:
            self._search_next(trigger, grid.count // 4 + 1)
        else:
            passed = int((self._clock.now() - self.armed_s) / grid.step_s)
            width = grid.count
            while self.record is None and self._searched < passed:
                if self._searched >= SEARCH_POINTS:
                    self._searched = max(self._searched, passed - LATEST_POINTS)
                self._search_next(trigger, min(width, passed - self._searched))
                width = max(min(4 * width, CHUNK_POINTS), grid.count)

    def _search_next(self, trigger: Trigger, width: int) -> None:
        """Search the next instants. The record is cut from the very samples that held the edge."""
        step_s, count = self._grid.step_s, self._grid.count
        lead = min(max(self._lead, 0), count)
        start_s = self.armed_s + (self._searched - lead) * step_s
        grid = replace(self._grid, start_s=start_s, count=width + count)
        volts = self._probe(trigger.channel, trigger.input, grid)
        self._searched += width
        edge = self._edge(trigger, volts[lead : lead + width])
        if edge is None and not trigger.auto:
            return
        first = edge or 0
        if lead == self._lead:
            self._take(start_s + first * step_s, {trigger.channel: volts[first : first + count]})
        else:  # the trigger is off the screen
            self._take(start_s + (first + lead - self._lead) * step_s, {})

    def _edge(self, trigger: Trigger, volts: Floats) -> int | None:
        beyond = volts - trigger.level_v if trigger.rising else trigger.level_v - volts
        first = 0
        if not self._primed:
            near = beyond < -HYSTERESIS_DIVISIONS * trigger.input.scale_v
            first = int(near.argmax())
            self._primed = bool(near[first])
        first += int((beyond[first:] >= 0).argmax())
        return first if self._primed and beyond[first] >= 0 else None

    def _probe(self, channel: int, source: Input, grid: Grid) -> Floats:
        if source.coupling == "GND":
            return np.zeros(grid.count)
        volts = self._terminals.probe(channel, grid, source.load_ohm) * source.probe
        volts = -volts if source.inverted else volts
        return volts - volts.mean() if source.coupling == "AC" else volts

    def _take(self, start_s: float, probed: Mapping[int, Floats]) -> None:
        grid, codes = replace(self._grid, start_s=start_s), {}
        for channel, source in () if self._setup.deferred else self._setup.inputs.items():
            volts = probed[channel] if channel in probed else self._probe(channel, source, grid)
            noise_v = NOISE_V * source.probe + NOISE_DIVISIONS * source.scale_v
            noise_v /= min(self._setup.means, MOST_AVERAGES) ** 0.5
            volts = volts + noise_v * self._rng.standard_normal(grid.count)
            codes[channel] = (volts - source.centre_v) / source.code_v
        self.record = Record(self._setup, codes, start_s)
        self.end_s = start_s + grid.count * grid.step_s
