"""The rig for scripts, notebooks and `hil shell`."""

from hil.explore.connection import Connection, connect
from hil.explore.pictures import Picture, plot

__all__ = ["Connection", "Picture", "connect", "plot"]
