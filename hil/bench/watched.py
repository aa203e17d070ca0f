"""The meters that procedures use. They keep a broken lead from being taken for a broken die."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hil.errors import BenchError
from hil_instruments.errors import Clipped, NoTrigger, Overload
from hil_instruments.roles import Dmm, Edge, Scope, ScopeInput, Trace

BLANK = 0.05  # rms, as a share of the screen: what hum and pickup make of an open lead


class WatchedScope:
    def __init__(self, scope: Scope, blank: dict[int, bool]) -> None:
        self._scope = scope
        self._blank = blank

    def __getattr__(self, name: str) -> Any:
        return getattr(self._scope, name)

    def capture(
        self,
        inputs: Sequence[ScopeInput],
        duration_s: float,
        *,
        points: int = 10_000,
        trigger: Edge | None = None,
        fire: Callable[[], object] | None = None,
    ) -> list[Trace]:
        """Notes for each channel whether a lead at 0 V would have looked the same."""
        try:
            traces = self._scope.capture(
                inputs, duration_s, points=points, trigger=trigger, fire=fire
            )
        except NoTrigger:
            self._blank |= {trigger.channel: True} if trigger else {}
            raise
        except Clipped:
            self._blank |= {i.channel: abs(i.centre_v) > (0.5 - BLANK) * i.span_v for i in inputs}
            raise
        for each, trace in zip(inputs, traces, strict=True):
            rms_v = np.linalg.norm(trace.volts) / np.sqrt(len(trace.volts))
            self._blank[each.channel] = bool(rms_v < BLANK * each.span_v)
        return traces


class WatchedDmm:
    def __init__(self, dmm: Dmm, rtd_seen: Callable[[float], None]) -> None:
        self._dmm, self._rtd_seen = dmm, rtd_seen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._dmm, name)

    def rtd_c(self) -> float:
        try:
            celsius = self._dmm.rtd_c()
        except Overload as error:  # no part of the die is in this circuit
            raise BenchError(f"{error}; a shorted RTD reads the same") from None
        self._rtd_seen(celsius)
        return celsius
