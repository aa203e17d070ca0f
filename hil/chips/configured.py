"""A chip that takes packets from the reader, and forgets them when it loses power."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import ClassVar

from hil.bench.bench import Bench
from hil.bench.chip_file import ChipFile
from hil.bench.condition import conditions_of
from hil.chips import base
from hil.errors import BenchError, ChipError, InputError
from hil.telemetry.registers import RegisterMap


class Configured(base.Chip):
    """A chip that the reader configures by packets, and that forgets them without power."""

    POWERED_BY: ClassVar[str] = "its supplies and the socket"  # what to check after a lapse

    def __init__(self, bench: Bench, file: ChipFile) -> None:
        super().__init__(bench, file)
        self._confirmed = False  # the last packet was

    def check_power(self) -> None:
        """The flag stays up from a good packet until the chip loses power."""
        if self._confirmed and not self.bench.reader.flag():
            raise self.lost_power()

    def lost_power(self) -> BenchError:
        return BenchError(
            "the chip lost its configuration during the measurement; "
            f"check {self.POWERED_BY}, and measure again"
        )

    @contextmanager
    def _watched(self) -> Iterator[None]:
        """From power-up to just before power-down."""
        self._confirmed = False
        try:
            yield
        except ChipError:
            self.check_power()  # a lapse of power explains it, and clears the die
            raise
        self.check_power()

    def swept_fields(self) -> dict[str, int]:
        """The register fields that a sweep holds, with their levels."""
        if not self.bench.conditions:
            return {}
        known = conditions_of(self.file)
        fields = ((known[name].field, level) for name, level in self.bench.conditions.items())
        return {field: int(level) for field, level in fields if field}

    def _require_swept(self, layout: RegisterMap, packet: bytes) -> None:
        """Or a result would be labelled with a level that the die did not have."""
        for field, level in self.swept_fields().items():
            if (sent := (layout.values(packet) or {}).get(field, level)) != level:
                raise InputError(
                    f"this test sets {field} to {sent}, where the sweep holds it at {level}; "
                    "name that condition under the group's `sweeps` in the chip file"
                )

    def _send(self, packet: bytes, tries: int = 3) -> None:
        self.check_power()  # first, as the new packet would hide a lapse
        self._confirmed = False
        layout, bits, flag = getattr(self.file, "registers", None), None, True
        if isinstance(layout, RegisterMap):  # a user's chip may build its packets otherwise
            self._require_swept(layout, packet)
            flag = layout.flag
            bits = layout.packet_bits if 0 < 8 * len(packet) - layout.packet_bits < 8 else None
        self.bench.reader.send(packet, tries=tries, bits=bits, flag=flag)
        self._confirmed = flag
