"""Turns each request to stop into one exception, so that every `finally` runs."""

from hil.signals.handlers import Stopped, signals_deferred, stoppable

__all__ = ["Stopped", "signals_deferred", "stoppable"]
