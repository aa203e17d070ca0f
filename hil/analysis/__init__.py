"""Arrays in, frozen results out."""

from hil.analysis.adc import AdcSpectrum, adc_spectrum

__all__ = ["AdcSpectrum", "adc_spectrum"]
