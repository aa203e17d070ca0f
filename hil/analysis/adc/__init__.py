"""A converter's spectrum, from the codes that it gave for a sine."""

from hil.analysis.adc.spectrum import DB_PER_BIT, AdcSpectrum, ForeignLine, adc_spectrum

__all__ = ["DB_PER_BIT", "AdcSpectrum", "ForeignLine", "adc_spectrum"]
