"""The blocks whose figures have a closed form."""

import math

from scipy.optimize import brentq

from hil.chips.injectable.file import InjectableFile
from hil.chips.injectable.model.die import Blocks
from hil.chips.injectable.model.doubler import BACKFLOW_EXPONENT, NOMINAL_V, THRESHOLD_V
from hil.chips.injectable.model.ecg import BUFFER_HZ, SATURATION_V
from hil.chips.injectable.procedures.ecg import MIDBAND_HZ, NARROW_MIDBAND_HZ
from hil.procedures.subject import subject


def doubler(file: InjectableFile, die: Blocks) -> dict[str, float]:
    block = die.doubler

    def pce(volts: float, amps: float) -> float:
        standing_w = volts * block.quiescent_a * (volts / NOMINAL_V) ** BACKFLOW_EXPONENT
        ohms = block.switch_ohm * (NOMINAL_V - THRESHOLD_V) / (volts - THRESHOLD_V)
        lost_w = standing_w + block.extra_loss_w + block.drop_v * amps + ohms * amps**2
        return float(volts * amps / (volts * amps + lost_w))

    best_a = math.sqrt((3.3 * block.quiescent_a + block.extra_loss_w) / block.switch_ohm)
    return {
        "doubler.pce_peak": pce(3.3, best_a),
        "doubler.pce_peak_load": best_a,
        "doubler.pce_3v3": pce(3.3, 50e-6),
        "doubler.pce_min": min(pce(2.4, 50e-6), pce(3.8, 50e-6)),
    }


def ecg(file: InjectableFile, die: Blocks) -> dict[str, float]:
    block, design = die.ecg, file.ecg

    def shape_db(hz: float, code: int) -> float:
        corner_hz = design.bandwidths_hz[code]
        pole_hz = corner_hz * math.sqrt(
            (BUFFER_HZ**2 + corner_hz**2) / (BUFFER_HZ**2 - corner_hz**2)
        )
        ratios = block.highpass_hz / hz, hz / pole_hz / (1 + block.bandwidth_error), hz / BUFFER_HZ
        return -sum(10 * math.log10(1 + ratio**2) for ratio in ratios)

    def corner(code: int, midband_hz: float, end_hz: float) -> float:
        level_db = shape_db(midband_hz, code) - 10 * math.log10(2)
        return float(brentq(lambda hz: shape_db(hz, code) - level_db, midband_hz, end_hz))

    base_db = design.gains_db[0] + block.gain_error_db + shape_db(MIDBAND_HZ, -1)
    gains_db = [
        base_db + (g - design.gains_db[0]) * (1 + block.step_error) for g in design.gains_db
    ]
    for code, gain_db in enumerate(gains_db):
        # A small signal sees the buffer's slope at the level where the offsets leave its output.
        dc_gain = 10 ** ((gain_db - shape_db(MIDBAND_HZ, -1)) / 20)
        level = (block.offset_v + dc_gain * block.input_offset_v) / SATURATION_V
        gains_db[code] -= 20 * 9 / 8 * math.log10(1 + level**8)
    steps_db = [gains_db[code + 1] - gains_db[code] for code in range(len(gains_db) - 1)]
    band_hz = 1e3 - 0.3 + block.flicker_corner_hz * math.log(1e3 / 0.3)
    return {
        "ecg.gain_min": gains_db[0],
        "ecg.gain_max": gains_db[-1],
        "ecg.gain_step_min": min(steps_db),
        "ecg.gain_step_max": max(steps_db),
        "ecg.highpass": corner(-1, MIDBAND_HZ, 1e-4),
        "ecg.bandwidth_min": corner(0, NARROW_MIDBAND_HZ, 1e5),
        "ecg.bandwidth_max": corner(-1, MIDBAND_HZ, 1e5),
        "ecg.noise": block.noise_density * math.sqrt(band_hz),
        "ecg.flicker_corner": block.flicker_corner_hz,
    }


def ppg(file: InjectableFile, die: Blocks) -> dict[str, float]:
    block, design, clock_ratio = die.ppg, file.ppg, _clock_ratio(file, die)
    gain = 1 / clock_ratio / (1 + block.capacitor_error)
    step_a = design.idac_step_a * (1 + block.idac_error)
    noise_a = block.noise_density * math.sqrt(10 - 0.1)
    return {
        "ppg.gain_min": gain * design.times_s[0] / design.capacitors_f[0],
        "ppg.gain_max": gain * design.times_s[-1] / design.capacitors_f[-1],
        "ppg.gain_error": gain - 1,
        "ppg.idac_min": step_a,
        "ppg.idac_max": 16 * step_a,
        "ppg.idac_step_min": step_a,
        "ppg.led_current_max": 15 * design.led_step_a * (1 + block.led_error),
        "ppg.led_width_min": design.times_s[0] / clock_ratio,
        "ppg.led_width_max": design.times_s[-1] / clock_ratio,
        "ppg.led_rate_min": design.rates_hz[0] * clock_ratio,
        "ppg.led_rate_max": design.rates_hz[-1] * clock_ratio,
        "ppg.noise": noise_a,
        "ppg.dynamic_range": 20 * math.log10(720e-9 / math.sqrt(8) / noise_a),
    }


def power(file: InjectableFile, die: Blocks) -> dict[str, float]:
    led, decay_s = ppg(file, die), die.ppg.led_decay_s
    coulombs = (
        -led["ppg.led_current_max"] * decay_s * math.expm1(-led["ppg.led_width_max"] / decay_s)
    )
    amps = {
        "power.ecg": die.ecg.current_a,
        "power.ppg": die.ppg.current_a + coulombs * led["ppg.led_rate_min"],
        "power.temp": die.temp.current_a,
    }
    amps["power.total"] = die.core.current_a + sum(amps.values())
    return {name: file.supply_v * current_a for name, current_a in amps.items()}


def links(file: InjectableFile, die: Blocks) -> dict[str, float]:
    return {
        "downlink.bit_rate": 1 / file.downlink.period_s,
        "downlink.gap_min": die.downlink.fall_s * math.log(2),
        "uplink.bit_rate": die.clock.data_hz,
        "uplink.sideband_low": file.carrier_hz - die.clock.subcarrier_hz,
        "uplink.sideband_high": file.carrier_hz + die.clock.subcarrier_hz,
    }


def vitals(file: InjectableFile, die: Blocks) -> dict[str, float]:
    if file.vitals.record:
        return {}
    played = subject(file.vitals, file.origin.path.parent)
    rates = {"heart": played.heart_per_min, "breath": played.breath_per_min}
    known = {f"vitals.{k}_rate_{s}": rate for k, rate in rates.items() for s in ("ecg", "ppg")}
    return known | {"vitals.transit_time": played.transit_s}


def _clock_ratio(file: InjectableFile, die: Blocks) -> float:
    return die.clock.data_hz / file.uplink.bit_rate_hz
