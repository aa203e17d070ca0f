"""Mistakes at the bench: wrong cables, and leads that are open or shorted."""

import math
from dataclasses import dataclass

from hil.virtual.parameters import disturbance, parameter

SHORT_OHM = 0.1
HARSH_CHANCE = 0.1  # that a harsh bench has an open SMU lead


@dataclass(frozen=True)
class Wiring:
    """A switch is on from 1. The loop-back sees a lead, but not a pin or a socket."""

    swapped: float = parameter(0, low=0, high=1)  # scope channels 1 and 2
    probe_ratio: float = parameter(1, low=0.01, high=100)  # of a probe on scope channel 1
    no_attenuator: float = parameter(0, low=0, high=1)
    open_cable: float = parameter(0, low=0, high=2)  # the number of a generator channel
    no_carrier: float = parameter(0, low=0, high=1)
    open_socket: float = parameter(0, low=0)  # the number of a socket that makes no contact
    shorted_cable: float = parameter(0, low=0, high=2)
    open_scope: float = parameter(0, low=0, high=4)  # the number of a scope channel
    shorted_scope: float = parameter(0, low=0, high=4)
    open_smu: float = disturbance(0, (0, 0), (0, 1 / (1 - HARSH_CHANCE)), low=0)
    shorted_smu: float = parameter(0, low=0, high=1)
    open_pin: float = parameter(0, low=0)  # counts the SMU's pads in the order of the routes
    open_vna: float = parameter(0, low=0, high=1)
    shorted_vna: float = parameter(0, low=0, high=1)
    open_rf_pin: float = parameter(0, low=0, high=1)  # of the pad that the VNA drives
    open_rtd: float = parameter(0, low=0, high=1)
    shorted_rtd: float = parameter(0, low=0, high=1)

    @property
    def smu_is_open(self) -> bool:
        return self.open_smu >= 1

    @property
    def vna_reflection(self) -> float | None:
        """Of a broken lead. None if the lead is whole."""
        return 1.0 if self.open_vna else -1.0 if self.shorted_vna else None

    def rtd_ohm(self, whole_ohm: float) -> float:
        return math.inf if self.open_rtd else SHORT_OHM if self.shorted_rtd else whole_ohm
