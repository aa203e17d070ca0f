"""From a capture that is already on disk to measurements and plots: the work of `hil analyze`."""
