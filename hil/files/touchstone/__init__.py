"""S-parameters from a Touchstone file, version 1 or 2."""

from hil.files.touchstone.network import Touchstone, read_touchstone

__all__ = ["Touchstone", "read_touchstone"]
