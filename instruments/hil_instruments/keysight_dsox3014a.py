"""Keysight InfiniiVision 3000 X scopes, after the InfiniiVision programmer's guides."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from hil_instruments.accuracy import Bounds
from hil_instruments.errors import LinkError
from hil_instruments.roles import Edge, ScopeInput, Trace
from hil_instruments.scope import ARMING_S, CHANNELS, Plan, ScopeDriver, Screen
from hil_instruments.scpi import KEYSIGHT

MEASUREMENT_RECORD_POINTS = 62_500  # more come only from the raw record
FEWEST_POINTS = 100
NARROWEST_S = 50e-9
TERMINATED_PEAK_V = 7.0  # the 50 Ω input is rated 5 Vrms
RUNNING = 8  # in the operation status register
WORD_FORMAT = 1
HOLE, CLIPPED_LOW, CLIPPED_HIGH = 0, 0x0100, 0xFF00


class KeysightDsox3014a(ScopeDriver):
    product = "a Keysight DSOX3014A"
    identity_pattern = rf"{KEYSIGHT},[DM]SO-?X ?3\d\d4[ATG]"
    coarsest_v = 5.0
    widest_s = 500.0
    most_points = 4_000_000

    def rated_accuracy(self) -> Bounds:
        return {"gain": 0.02, "timebase": 25e-6}

    def capture(
        self,
        inputs: Sequence[ScopeInput],
        duration_s: float,
        *,
        points: int = 10_000,
        trigger: Edge | None = None,
        fire: Callable[[], object] | None = None,
    ) -> list[Trace]:
        if not any(source.terminated for source in inputs):
            return super().capture(inputs, duration_s, points=points, trigger=trigger, fire=fire)
        self._plan(inputs, duration_s, points, trigger)  # a refused request sends nothing
        # Left at 50 Ω, the input would short whichever pad is routed to it next.
        with self.switched("the 50 Ω input", lambda: None, lambda: None, self._unterminate):
            return super().capture(inputs, duration_s, points=points, trigger=trigger, fire=fire)

    def make_safe(self) -> None:
        self.link.retry(self._unterminate)

    def _clear_settings(self) -> None:
        self.ask("*RST", "*OPC?")

    def _unterminate(self) -> None:
        self.ask(*(f":CHAN{channel}:IMP ONEM" for channel in CHANNELS))

    def _screen(self, source: ScopeInput) -> Screen:
        screen = super()._screen(source)
        if source.terminated:
            peak_v = (abs(source.centre_v) + source.span_v / 2) / source.probe
            self.require("the level at a 50 Ω input", peak_v, 0, TERMINATED_PEAK_V, "V")
        return screen

    def _width_s(self, least_s: float) -> float:
        step_s = 10.0 ** (math.floor(math.log10(least_s)) - 1)  # the vernier has two digits
        return max(math.ceil(least_s / step_s) * step_s, NARROWEST_S)

    def _set_up(self, plan: Plan) -> list[str]:
        shown = {screen.input.channel for screen in plan.screens}
        commands = [":STOP", *(f":CHAN{n}:DISP {int(n in shown)}" for n in CHANNELS)]
        for screen in plan.screens:
            channel = f":CHAN{screen.input.channel}"
            commands += [
                f"{channel}:PROB {screen.input.probe:.9g}",  # first: it rescales the rest
                f"{channel}:IMP {'FIFT' if screen.input.terminated else 'ONEM'}",
                f"{channel}:COUP DC",
                f"{channel}:BWL 0",
                f"{channel}:SCAL {screen.volts_per_division:.9g}",
                f"{channel}:OFFS {screen.centre_v:.9g}",
            ]
        commands += [
            ":TIM:MODE MAIN",
            ":TIM:REF CENT",
            f":TIM:RANG {plan.width_s:.9g}",
            f":TIM:POS {plan.centre_s:.9g}",
            ":TRIG:MODE EDGE",
            f":TRIG:SWE {'NORM' if plan.trigger else 'AUTO'}",
        ]
        if edge := plan.trigger:
            commands += [
                f":TRIG:EDGE:SOUR CHAN{edge.channel}",
                f":TRIG:EDGE:SLOP {'POS' if edge.rising else 'NEG'}",
                f":TRIG:EDGE:LEV {edge.level_v:.9g}",
            ]
        # High resolution averages neighbouring samples: good for noise, but it rounds edges.
        smooth = not plan.trigger and plan.points <= MEASUREMENT_RECORD_POINTS
        commands += [
            f":ACQ:TYPE {'HRES' if smooth else 'NORM'}",
            ":WAV:FORM WORD",
            ":WAV:BYT LSBF",
            ":WAV:UNS 1",
        ]
        # Reading the armed flag clears what an earlier capture left in it.
        return self.ask(*commands, *self._queries(plan), ":AER?")[:-1]

    def _settings(self, plan: Plan) -> list[str]:
        return self.ask(*self._queries(plan))

    def _queries(self, plan: Plan) -> list[str]:
        scales = [f":CHAN{screen.input.channel}:SCAL?" for screen in plan.screens]
        return [*scales, ":TIM:RANG?", ":WAV:FORM?"]

    def _arm(self, plan: Plan) -> bool:
        return self.link.flag(self.ask(":SING", ":AER?")[0]) or self.link.poll(
            lambda: self.link.flag(self.ask(":AER?")[0]), plan.width_s + ARMING_S
        )

    def _force(self) -> None:
        self.ask(":TRIG:FORC")  # a single capture never triggers by itself

    def _stopped(self) -> bool:
        return not int(self.link.number(self.ask(":OPER:COND?")[0])) & RUNNING

    def _fetch(self, plan: Plan, screen: Screen) -> tuple[Trace, bool]:
        # More points than this record holds are refused.
        (held,) = self.ask(
            f":WAV:SOUR CHAN{screen.input.channel}",
            f":WAV:POIN:MODE {'NORM' if plan.points <= MEASUREMENT_RECORD_POINTS else 'RAW'}",
            ":WAV:POIN MAX",
            ":WAV:POIN?",
        )
        points = min(max(plan.points, FEWEST_POINTS), self.link.number(held))
        (reply,) = self.ask(f":WAV:POIN {points:.0f}", ":WAV:PRE?")
        preamble = self._preamble(reply)
        if preamble.format != WORD_FORMAT:
            raise self.lost("its data format has changed")
        codes = np.frombuffer(self.link.block(":WAV:DATA?", item_bytes=2), "<u2")
        if codes.min() == HOLE:
            raise LinkError(f"{self.label}: the record of channel {screen.input.channel} has holes")
        volts = (codes - preamble.y_reference) * preamble.y_increment + preamble.y_origin
        clipped = codes.min() <= CLIPPED_LOW or codes.max() >= CLIPPED_HIGH
        return preamble.trace(volts), bool(clipped)
