"""Lets the host find these files. The only file here that is not copied to the board."""
