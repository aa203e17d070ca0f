"""Chooses a bench, locks it, opens it, and leaves it safe."""

from hil.rig.opening import Rig, open_rig
from hil.rig.options import BenchOptions

__all__ = ["BenchOptions", "Rig", "open_rig"]
