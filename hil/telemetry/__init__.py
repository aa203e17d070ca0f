"""Bits and waveforms of the links to and from a chip."""
