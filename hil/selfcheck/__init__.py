"""The rig measured against the truth of its own model."""
