"""A hardware-in-the-loop rig for biomedical ASICs."""

import sys

from hil.moved import MovedModules

__version__ = "0.2.0"

sys.meta_path.append(MovedModules())
