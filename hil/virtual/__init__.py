"""The virtual bench: emulated instruments and reader around one physical model."""
