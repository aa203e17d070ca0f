"""The virtual SDR, and the field that a chip's model gives its antenna."""
