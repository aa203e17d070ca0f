"""What the board says it is."""

VERSION = "1.0.0"  # raise with any change to these files
PROTOCOL = 1  # raise when an older host would misunderstand the board
