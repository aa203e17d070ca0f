"""A hardware-in-the-loop rig for biomedical ASICs."""

__version__ = "0.1.0"
