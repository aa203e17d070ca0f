"""Valero-Sarmiento et al.: an injectable PPG front end with an FSK transmitter, in 0.5 µm."""
