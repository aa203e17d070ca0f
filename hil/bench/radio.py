"""The SDR as procedures get it.

IQ comes at 10 MB a second, so the transcript keeps what was decoded from it instead.
"""

import inspect
import io
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import TypeAdapter, ValidationError

from hil.bench.schema import suggestion
from hil.bench.transcript import Tap
from hil_instruments.clock import Clock
from hil_instruments.iq_socket import IqSocket
from hil_instruments.roles import Identity
from hil_instruments.sdr import IqStream, Sdr
from hil_instruments.soapy import SoapySdr
from hil_instruments.transport import Transport

DRIVERS = {"iq-socket": IqSocket, "soapy": SoapySdr}


def radio_options(driver: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """As the driver takes them. Raises `ValueError`, starting with the key at fault."""
    if driver not in DRIVERS:
        raise ValueError(f"driver: unknown driver {driver}; {suggestion(driver, DRIVERS)}")
    parameters = inspect.signature(DRIVERS[driver], eval_str=True).parameters
    known = [name for name, p in parameters.items() if p.default is not p.empty]
    typed = {}
    for name, value in options.items():
        if name not in known:
            remedy = suggestion(name, known) if known else "this driver has none"
            raise ValueError(f"options: unknown option {name}; {remedy}")
        try:
            typed[name] = TypeAdapter(parameters[name].annotation).validate_python(value)
        except ValidationError as error:
            raise ValueError(f"options.{name}: {error.errors()[0]['msg']}") from None
    return typed


@dataclass(frozen=True)
class Listening:
    centre_hz: float
    rate_hz: float
    _streams: list[IqStream]  # empty in a replay
    _tap: Tap

    def decoded(
        self, decode: Callable[[IqStream], Mapping[str, ArrayLike]]
    ) -> dict[str, NDArray[Any]]:
        """What `decode` makes of the stream. A replay does not call it, so it must return all
        that it finds, and use nothing else on the bench. Keep each call under ten seconds."""

        def packed() -> bytes:
            arrays: dict[str, Any] = dict(decode(self._streams[0]))
            np.savez(buffer := io.BytesIO(), **arrays)
            return buffer.getvalue()

        with np.load(io.BytesIO(self._tap.call("sdr", "decode", packed))) as arrays:
            return dict(arrays)


class Radio:
    def __init__(
        self,
        driver: str,
        link: tuple[str, Transport],
        options: Mapping[str, Any],
        clock: Clock,
        tap: Tap,
    ) -> None:
        self._tap = tap
        self._sdr: Sdr | None = None
        address, transport = link
        label = f"sdr ({address})"

        def connect() -> tuple[str, ...]:
            if driver == "soapy":
                self._sdr = SoapySdr(address, clock, label=label, **radio_options(driver, options))
            else:
                self._sdr = IqSocket(transport, clock, label=label)
            return astuple(self._sdr.identity)

        self.identity = Identity(*tap.call("sdr", "open", connect))

    @contextmanager
    def receive(self, centre_hz: float, rate_hz: float) -> Iterator[Listening]:
        streams: list[IqStream] = []
        with ExitStack() as stack:

            def start() -> tuple[float, float]:
                assert self._sdr is not None
                streams.append(stack.enter_context(self._sdr.receive(centre_hz, rate_hz)))
                return streams[0].centre_hz, streams[0].rate_hz

            centre_hz, rate_hz = self._tap.call("sdr", "start", start)
            yield Listening(centre_hz, rate_hz, streams, self._tap)
            self._tap.call("sdr", "stop", stack.close)

    def make_safe(self) -> None:
        self._tap.call("sdr", "safe", self._sdr.make_safe if self._sdr else lambda: None)

    def close(self) -> None:
        if self._sdr:
            self._sdr.close()
