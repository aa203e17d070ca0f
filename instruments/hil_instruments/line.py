"""The settings of an RS-232 line."""

import re
from dataclasses import dataclass
from typing import Literal

SERIAL_PORT = re.compile(r"COM\d+$|/|\\\\|\w+://", re.IGNORECASE)  # anything else is for VISA
Terminator = Literal["LF", "CR", "CRLF", "LFCR"]
TERMINATORS = {"LF": b"\n", "CR": b"\r", "CRLF": b"\r\n", "LFCR": b"\n\r"}


def is_serial(address: str) -> bool:
    return bool(SERIAL_PORT.match(address)) or address.upper().startswith("ASRL")


@dataclass(frozen=True, kw_only=True)
class Line:
    """`framing` gives the data bits, the parity and the stop bits."""

    baud_rate: int = 9600
    framing: str = "8N1"
    flow_control: Literal["none", "xon-xoff", "rts-cts", "dtr-dsr"] = "none"

    def __post_init__(self) -> None:
        if not 300 <= self.baud_rate <= 12_000_000:
            raise ValueError(f"baud_rate: must be from 300 to 12000000, not {self.baud_rate}")
        if not re.fullmatch("[5-8][NEO][12]", self.framing, re.IGNORECASE):
            raise ValueError(
                f"framing: give data bits, parity and stop bits, as in 8N1, not {self.framing!r}"
            )

    @property
    def data_bits(self) -> int:
        return int(self.framing[0])

    @property
    def parity(self) -> str:
        return self.framing[1].upper()

    @property
    def stop_bits(self) -> int:
        return int(self.framing[2])

    def __str__(self) -> str:
        return f"{self.baud_rate} baud, {self.framing}"
