"""Recordings from software-defined radios."""

from hil.files.iq.recording import Recording, open_iq

__all__ = ["Recording", "open_iq"]
