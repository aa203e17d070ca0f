"""Arrays in, frozen results out."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hil.analysis.adc import AdcSpectrum, adc_spectrum

__all__ = ["AdcSpectrum", "adc_spectrum"]


def __getattr__(name: str) -> object:
    """Every run imports this package, and few need the converter's analysis."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    import hil.analysis.adc

    return getattr(hil.analysis.adc, name)
