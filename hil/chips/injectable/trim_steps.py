"""The thermometer's readings as plain JSON, in the steps that the store keeps of a trim."""

from collections.abc import Sequence
from dataclasses import astuple
from typing import Any

from hil.analysis.estimate import Estimate
from hil.analysis.lag import at_rest
from hil.analysis.uncertainty import Term, Uncertainty, term
from hil.chips.injectable.procedures.temp_curve import Reading, Stop
from hil.chips.trim import Step
from hil.procedures.reference import Reference, Socket


def dumped(reading: Reading) -> dict[str, Any]:
    reference, socket = reading.reference, reading.reference.socket
    return {
        "read_c": _dumped(reading.read_c),
        "saturated": reading.saturated,
        "responses_c": [round(each, 6) for each in reference.responses_c],
        "unwatched_c": reference.unwatched_c,
        "gradient": _dumped(socket.gradient),
        "lag_s": socket.lag_s,
        "lag_range_s": list(socket.lag_range_s),
    }


def readings_at(steps: Sequence[Step], key: str) -> list[Stop]:
    """Each stop with its reading under this key.

    Version 0.1.0 stored `[offset, uncertainty]`, corrected for a lag but not for the gradient.
    A die keeps its socket, so that is taken from a later step if there is one.
    """
    found = [loaded(step[key]) if isinstance(step[key], dict) else None for step in steps]
    socket = next((each.reference.socket for each in found if each), Socket())
    return [
        (step["celsius"], each or _from_pair(step, key, socket))
        for step, each in zip(steps, found, strict=True)
    ]


def loaded(data: dict[str, Any]) -> Reading:
    socket = Socket(_estimate(data["gradient"]), data["lag_s"], tuple(data["lag_range_s"]))
    reference = Reference(socket, tuple(data["responses_c"]), data["unwatched_c"])
    return Reading(reference, _estimate(data["read_c"]), data["saturated"])


def _from_pair(step: Step, key: str, socket: Socket) -> Reading:
    celsius, (offset_c, uncertainty_c) = step["celsius"], step[key]
    read_c = Estimate(celsius + offset_c, term("thermometer noise and lag", uncertainty_c))
    return Reading(Reference(socket, tuple(at_rest(celsius).tolist())), read_c, step["saturated"])


def _dumped(estimate: Estimate) -> dict[str, Any]:
    return {"value": estimate.value, "terms": [list(astuple(each)) for each in estimate.budget]}


def _estimate(data: dict[str, Any]) -> Estimate:
    return Estimate(data["value"], Uncertainty(Term(*each) for each in data["terms"]))
