"""Emulated instruments, as unkind as the real ones."""
