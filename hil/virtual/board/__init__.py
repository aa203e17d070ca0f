"""The reader's firmware, unchanged, on a stand-in for its microcontroller."""

from hil.virtual.board.device import VirtualBoard

__all__ = ["VirtualBoard"]
