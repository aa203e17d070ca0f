"""Drivers for lab instruments, by role. Nothing here depends on a chip."""
