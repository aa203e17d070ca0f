"""The capsule's physical model, one file for each block. Only the virtual bench loads it."""

from hil.chips.ppg_capsule.model.board import Board as Model

__all__ = ["Model"]
