"""What each measurement of a die should read, from its parameters. Only self-checks use this.

It shares no arithmetic with the procedures: it is closed form, or noise-free evaluation.
"""

from hil.chips.injectable.file import InjectableFile
from hil.chips.injectable.model.die import Blocks
from hil.chips.injectable.truth import analogue, converter


def truth(file: InjectableFile, parameters: Blocks) -> dict[str, float]:
    blocks = (
        analogue.doubler,
        analogue.ecg,
        analogue.ppg,
        analogue.power,
        analogue.links,
        analogue.vitals,
        converter.adc,
        converter.temp,
    )
    return {name: float(v) for block in blocks for name, v in block(file, parameters).items()}
