"""An ordinary amplifier, as `hil new-chip` writes it: a working start for a chip of your own."""
