"""Rigol DS1000Z scopes, after Rigol's programming guide. Eight bits, and 1 MΩ inputs only."""

import math

import numpy as np

from hil_instruments.accuracy import Bounds
from hil_instruments.errors import SettingError
from hil_instruments.roles import ScopeInput, Trace
from hil_instruments.scope import ARMING_S, CHANNELS, Plan, ScopeDriver, Screen, steps_125
from hil_instruments.scpi import StepwiseDriver

DIVISIONS_WIDE = 12
DEPTHS = (12_000, 120_000, 1_200_000, 12_000_000, 24_000_000)  # shared by the channels
CHUNK_POINTS = 250_000
STATES = ("TD", "WAIT", "RUN", "AUTO", "STOP")
STALE_STATUS_S = 0.5  # the status can still read STOP just after arming
BYTE_FORMAT, RAW_MODE = 0, 2
CLIPPED_LOW, CLIPPED_HIGH = 1, 254


class RigolDs1000z(ScopeDriver, StepwiseDriver):
    product = "a Rigol DS1000Z"
    identity_pattern = r"rigol[^,]*,(DS|MSO)1\d\d4Z.*"
    coarsest_v = 10.0
    widest_s = 600.0
    most_points = DEPTHS[-1]

    def rated_accuracy(self) -> Bounds:
        return {"gain": 0.04, "timebase": 25e-6}  # the gain is 3% from 10 mV a division

    def make_safe(self) -> None:
        """It has neither an output nor a termination."""

    def _clear_settings(self) -> None:
        self.ask("*RST")

    def _screen(self, source: ScopeInput) -> Screen:
        if source.terminated:
            raise SettingError(
                f"{self.label}: a DS1000Z has no 50 Ω input, which this measurement needs on "
                f"channel {source.channel}; use another scope"
            )
        return super()._screen(source)

    def _width_s(self, least_s: float) -> float:
        widths_s = (DIVISIONS_WIDE * step_s for step_s in steps_125(5e-9, 50))
        return next((width_s for width_s in widths_s if width_s >= least_s), self.widest_s)

    def _set_up(self, plan: Plan) -> list[str]:
        shown = {screen.input.channel for screen in plan.screens}
        # The timebase goes first, so that reading it back shows a reset during the rest.
        scale_s = plan.width_s / DIVISIONS_WIDE
        commands = [f":TIM:SCAL {scale_s:.9g}"]
        commands += [f":CHAN{n}:DISP {int(n in shown)}" for n in CHANNELS]
        for screen in plan.screens:
            channel = f":CHAN{screen.input.channel}"
            commands += [
                f"{channel}:PROB {screen.input.probe:.9g}",  # 10 by default
                f"{channel}:COUP DC",
                f"{channel}:SCAL {screen.volts_per_division:.9g}",
                f"{channel}:OFFS {0 - screen.centre_v:.9g}",  # added to the signal
            ]
        # An unused trigger source would take its share of the memory.
        source = plan.trigger.channel if plan.trigger else min(shown)
        commands += [
            f":TIM:OFFS {plan.centre_s:.9g}",
            ":TRIG:MODE EDGE",
            f":TRIG:EDG:SOUR CHAN{source}",
        ]
        if edge := plan.trigger:
            commands += [
                f":TRIG:EDG:SLOP {'POS' if edge.rising else 'NEG'}",
                f":TRIG:EDG:LEV {edge.level_v:.9g}",
            ]
        depths = [depth // {1: 1, 2: 2}.get(len(shown), 4) for depth in DEPTHS]
        depth = next((depth for depth in depths if depth >= plan.points), depths[-1])
        # The depth can be set only while running.
        self.ask(*commands, ":TRIG:SWE AUTO", ":RUN", f":ACQ:MDEP {depth}")
        settings = self._settings(plan)
        if not math.isclose(float(settings[-1]), scale_s, rel_tol=1e-3):
            raise self.lost(f"{settings[-1]} s a division instead of {scale_s:g}")
        for screen, probe in zip(plan.screens, settings, strict=False):
            if not math.isclose(float(probe), screen.input.probe, rel_tol=1e-6):
                raise SettingError(f"{self.label}: has no {screen.input.probe:g}:1 probe setting")
        return settings

    def _settings(self, plan: Plan) -> list[str]:
        channels = [f":CHAN{screen.input.channel}" for screen in plan.screens]
        queries = [f"{channel}:{name}?" for name in ("PROB", "SCAL") for channel in channels]
        return [f"{self.link.number(reply):g}" for reply in self.ask(*queries, ":TIM:SCAL?")]

    def _arm(self, plan: Plan) -> bool:
        self.ask(":SING")
        trusted_from = self.clock.now() + STALE_STATUS_S

        def armed() -> bool:
            status = self._status()
            return status in ("WAIT", "TD") or (
                status == "STOP" and self.clock.now() >= trusted_from
            )

        return self.link.poll(armed, plan.width_s + ARMING_S)

    def _force(self) -> None:
        self.ask(":TFOR")

    def _stopped(self) -> bool:
        return self._status() == "STOP"

    def _status(self) -> str:
        if (status := self.link.query(":TRIG:STAT?")) not in STATES:
            raise self.link.garbled(status)
        return status

    def _fetch(self, plan: Plan, screen: Screen) -> tuple[Trace, bool]:
        source = f":WAV:SOUR CHAN{screen.input.channel}"
        (reply,) = self.ask(source, ":WAV:MODE RAW", ":WAV:FORM BYTE", ":WAV:PRE?")
        preamble = self._preamble(reply)
        if (preamble.format, preamble.type) != (BYTE_FORMAT, RAW_MODE):
            raise self.lost("its data format has changed")
        payload = bytearray()
        while len(payload) < preamble.points:
            stop = min(len(payload) + CHUNK_POINTS, int(preamble.points))
            self.ask(f":WAV:STAR {len(payload) + 1}", f":WAV:STOP {stop}")
            chunk = self.link.block(":WAV:DATA?")
            payload += chunk
            if len(payload) != stop:
                raise self.link.garbled(f"a chunk of {len(chunk)} points")
        codes = np.frombuffer(payload, np.uint8)
        trace = preamble.trace(
            (codes - preamble.y_origin - preamble.y_reference) * preamble.y_increment
        )
        clipped = codes.min() <= CLIPPED_LOW or codes.max() >= CLIPPED_HIGH
        return trace if plan.trigger else _averaged(trace, plan.points), bool(clipped)


def _averaged(trace: Trace, points: int) -> Trace:
    """Average the surplus points, for resolution: the memory depth comes only in decades."""
    surplus = max(len(trace.volts) // points, 1)
    factor = next(n for n in range(surplus, 0, -1) if len(trace.volts) % n == 0)
    start_s = trace.start_s + (factor - 1) / 2 / trace.rate_hz
    return Trace(trace.volts.reshape(-1, factor).mean(axis=1), trace.rate_hz / factor, start_s)
