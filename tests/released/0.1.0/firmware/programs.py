"""The PIO programs. Each runs undivided, at the system clock."""

# ruff: noqa: F403, F405
import rp2

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rp2.asm_pio import *

SYSTEM_HZ = 135_600_000  # ten times the carrier, and exact from the 12 MHz crystal

# Ticks that `ppm` spends on top of the counts that it is given.
GAP_OVERHEAD = 1
CARRIER_OVERHEAD = 5


@rp2.asm_pio(sideset_init=rp2.PIO.OUT_LOW, fifo_join=rp2.PIO.JOIN_TX)
def ppm() -> None:
    # Words come in pairs: a gap, then the carrier after it. Starved, it leaves the carrier on.
    pull().side(1)
    mov(x, osr).side(1)
    label("gap")
    jmp(x_dec, "gap").side(0)
    pull().side(1)
    mov(x, osr).side(1)
    label("carrier")
    jmp(x_dec, "carrier").side(1)


@rp2.asm_pio(sideset_init=rp2.PIO.OUT_LOW)
def carrier() -> None:
    # Whole cycles only, for as long as the gate is high.
    wait(1, pin, 0).side(0)[4]
    nop().side(1)[4]


@rp2.asm_pio()
def flag_watch() -> None:
    # A flag still high from the last packet must not confirm one that the chip never heard.
    wait(0, pin, 0)
    wait(1, pin, 0)
    push()


@rp2.asm_pio(in_shiftdir=rp2.PIO.SHIFT_LEFT, autopush=True, fifo_join=rp2.PIO.JOIN_RX)
def sampler() -> None:
    wait(0, pin, 1)
    wait(1, pin, 1)
    in_(pins, 1)
