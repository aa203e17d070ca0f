"""A hardware-in-the-loop rig for biomedical ASICs."""

import sys
from typing import TYPE_CHECKING

from hil.moved import MovedModules

if TYPE_CHECKING:
    from hil.explore import connect as connect
    from hil.explore import plot as plot

__version__ = "0.2.0"

sys.meta_path.append(MovedModules())


def __getattr__(name: str) -> object:
    """They are imported at their first use, since every pytest run imports this package."""
    if name not in ("connect", "plot"):
        raise AttributeError(f"module 'hil' has no attribute {name!r}")
    from hil import explore

    return getattr(explore, name)
