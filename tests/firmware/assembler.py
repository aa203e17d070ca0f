"""MicroPython's `rp2.asm_pio`, by way of pioasm text and Adafruit's assembler."""

from dataclasses import dataclass
from functools import partial
from types import FunctionType

import adafruit_pioasm


@dataclass(frozen=True)
class Program:
    opcodes: tuple
    sideset_init: int | None = None
    in_shiftdir: int = 0
    autopush: bool = False
    fifo_join: int = 0  # the emulator ignores it, so its FIFOs are half as deep as the chip's


class Instruction:
    def __init__(self, listing, template, *operands):
        self.text = template.format(*operands)
        listing.append(self)

    def side(self, level):
        self.text += f" side {level}"
        return self

    def __getitem__(self, delay):
        self.text += f" [{delay}]"
        return self


TEMPLATES = {
    "label": "{}:",
    "jmp": "jmp {} {}",
    "wait": "wait {} {} {}",
    "in_": "in {}, {}",
    "mov": "mov {}, {}",
    "pull": "pull block",
    "push": "push block",
    "nop": "nop",
}
OPERANDS = {"x": "x", "x_dec": "x--", "osr": "osr", "pin": "pin", "pins": "pins"}


def asm_pio(**options):
    def assemble(body):
        listing = []
        names = {name: partial(Instruction, listing, text) for name, text in TEMPLATES.items()}
        FunctionType(body.__code__, names | OPERANDS)()  # as on a board, no globals are in sight
        lines = [instruction.text for instruction in listing]
        if "sideset_init" in options:
            # One instruction without it would make side-set optional, and change every opcode.
            assert all(" side " in line or line.endswith(":") for line in lines)
            lines.insert(0, ".side_set 1")
        return Program(tuple(adafruit_pioasm.assemble("\n".join(lines))), **options)

    return assemble
