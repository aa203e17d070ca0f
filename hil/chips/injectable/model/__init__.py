"""The chip's physical model, one file for each block. Only the virtual bench loads it."""

from hil.chips.injectable.model.die import Die as Model

__all__ = ["Model"]
