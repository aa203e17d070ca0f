"""Toledo et al.: a digital-based, fully differential biosignal amplifier at 0.3 V."""
