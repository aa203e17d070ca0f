"""A user's own pytest run: one die or several, in one process or in pytest-xdist's workers."""
