"""The backscatterers: two tuned coils, each of which loads the reader's while its switch is on."""

from dataclasses import dataclass

from hil.virtual.parameters import parameter

PICKUP_PER_V = 0.3  # of the radio's full scale, for each volt of peak on the reader's coil


@dataclass(frozen=True)
class Coil:
    loading: float = parameter(0.06, 0.005, low=0, high=1)  # of the reader's coil, at resonance
    tuning_error: float = parameter(0.0, 0.005, low=-0.5, high=0.5)
    quality: float = parameter(15.0, 1.0, low=1)

    def reflected(self, tuned_hz: float, carrier_hz: float) -> complex:
        """The share of the carrier that closing the switch takes away."""
        ratio = carrier_hz / (tuned_hz * (1 + self.tuning_error))
        return self.loading / (1 + 1j * self.quality * (ratio - 1 / ratio))
