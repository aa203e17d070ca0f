"""A PyMeasure adapter over our link, so that its traffic is recorded and replayed."""

from pkgutil import resolve_name
from typing import Any

from pymeasure.adapters import Adapter
from pymeasure.instruments import Instrument

from hil_instruments.link import Link


def instrument_class(name: str) -> Any:
    """`keysight.KeysightE36312A` is under `pymeasure.instruments`; or `package.module:Class`."""
    try:
        found = resolve_name(name if ":" in name else f"pymeasure.instruments.{name}")
    except Exception as error:  # importing may run the user's code
        raise ValueError(
            f"instrument: cannot import {name} ({error}); name it as keysight.KeysightE36312A"
        ) from None
    if not (isinstance(found, type) and issubclass(found, Instrument)):
        raise ValueError(f"instrument: {name} is not a PyMeasure Instrument")
    return found


class LinkAdapter(Adapter):  # type: ignore[misc]
    def __init__(self, link: Link) -> None:
        super().__init__()
        self._link = link

    def flush_read_buffer(self) -> None:
        self._link.close()

    def _write(self, command: str, **_: object) -> None:
        self._link.write(command)

    def _write_bytes(self, content: bytes, **_: object) -> None:
        self._link.write_bytes(content)

    def _read(self, **_: object) -> str:
        return self._link.read()

    def _read_bytes(self, count: int, break_on_termchar: bool, **_: object) -> bytes:
        if count >= 0 and not break_on_termchar:
            return self._link.read_bytes(count)
        return self._link.read_message()
