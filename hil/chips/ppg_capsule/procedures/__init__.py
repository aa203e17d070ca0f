"""How each block is measured. None of it sees the model."""
