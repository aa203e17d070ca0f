"""The step of a column of times, which must be even to within the rounding of its digits."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

JITTER = 0.05  # of a step
DRIFT = 0.25  # of a step, from the straight line; a lost sample gives 0.5 or more
SINGLE_PRECISION = 2.0**-23  # some scopes work out their times in it, and print more digits
DIGIT_CHECK_SAMPLES = 5000  # times that show how many digits were printed


def even_step(times: Floats) -> tuple[float, int | None]:
    """The step, and the index of the time that breaks it, if one does."""
    count = len(times)
    index = np.arange(count) - (count - 1) / 2
    offsets = times - times.mean()
    step = float(index @ offsets / (index @ index))
    steps = np.diff(times)
    off_step, off_line = np.abs(steps - step), np.abs(offsets - step * index)
    if step > 0 and off_step.max() <= JITTER * step and off_line.max() <= DRIFT * step:
        ends = float(times[-1] - times[0]) / (count - 1)
        return (ends if abs(ends / step - 1) < 1e-9 else step), None

    digit = _last_digit(times)
    pair_digit = np.maximum(digit[1:], digit[:-1])
    # If nearly all steps are alike, the odd ones are lost or repeated rows rather than rounding.
    usual = float(np.median(steps))
    odd = np.abs(steps - usual) > JITTER * abs(usual)
    rare = usual > 0 and np.count_nonzero(odd) <= max(2, count // 50)
    if rare and (pair_digit[odd] <= 1.01 * usual).all():
        pair_digit[np.abs(steps - usual) > 0.99 * usual] = 0
    broken = off_step > JITTER * step + pair_digit
    if step > 0 and not broken.any() and (off_line <= DRIFT * step + 0.75 * digit).all():
        return step, None
    suspects = odd & (np.abs(steps - usual) > pair_digit)
    return step, 1 + int(suspects.argmax()) if suspects.any() else int(off_line.argmax()) or 1


def step_uncertainty(times: Floats) -> float:
    """The step's relative uncertainty, where rounding makes times repeat."""
    moves = np.count_nonzero(times[1:] != times[:-1])
    return 0.0 if moves == len(times) - 1 else 1 / max(int(moves), 1)


def _last_digit(times: Floats) -> Floats:
    """What the last printed digit of each time is worth, with fixed decimals or fixed figures."""
    sizes = np.abs(times)
    decades = 10 ** np.floor(np.log10(np.maximum(sizes, 1e-30)))
    sampled = np.random.default_rng(0).integers(len(times), size=DIGIT_CHECK_SAMPLES)

    def coarsest(values: Floats) -> float:
        for digit in 10.0 ** -np.arange(16):
            whole = np.round(values / digit)
            if whole.any() and np.allclose(values / digit, whole, rtol=1e-14, atol=1e-6):
                return float(digit)
        return 0.0

    figures = coarsest(times[sampled] / decades[sampled])
    digit: Floats = np.maximum(coarsest(times[sampled]), figures * decades)
    single = np.abs(times[sampled].astype(np.float32) - times[sampled]) <= digit[sampled] / 2
    if single.all():
        digit = np.maximum(digit, SINGLE_PRECISION * sizes)
    return digit
