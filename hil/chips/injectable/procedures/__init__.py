"""How each figure of the chip is measured. Nothing here knows of the model."""
