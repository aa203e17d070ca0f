"""Turns each request to stop into one exception, so that every `finally` runs."""

from hil.signals.handlers import (
    Stopped,
    as_in_plain_python,
    ending_by_exception,
    signals_deferred,
    stoppable,
)

__all__ = ["Stopped", "as_in_plain_python", "ending_by_exception", "signals_deferred", "stoppable"]
