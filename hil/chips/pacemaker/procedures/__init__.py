"""How each block is measured."""
