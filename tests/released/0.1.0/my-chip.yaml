# What the rig knows of the chip. Sections marked "assumed" are not in the paper: a lab that has
# the silicon copies this file, corrects them, and runs `hil characterize my-copy.yaml`.
format: 1
chip: injectable
title: Injectable ECG, PPG and temperature ASIC
source: >-
  Zhao et al., "A Wireless Multimodal Physiological Monitoring ASIC for Animal Health
  Monitoring Injectable Devices"

ratings:  # assumed
  signal: {low: -0.3 V, high: 2.1 V}
  pads:
    v_dbr: {low: -0.3 V, high: 4.2 V}
    supply: {low: -0.3 V, high: 4.2 V}
    pd_in: {low: -1 uA, high: 10 uA, unit: A}
  high_c: 85
  rf_dbm: -20
  rf_clamped_dbm: 0

# Assumed. Relays: 0 joins the doubler to the core, 1 puts the VNA on the coil pads and the SMU on
# V_DBR, 2 to 4 select the generator's stages, 5 puts the SMU on the core, 6 adds the
# preamplifier, and 7 is the loop-back.
routes:
  doubler:
    relays: [1]
    wiring: VNA port 1 through the matching network to the coil pads, and the SMU to V_DBR, with the core parted
    vna: coil
    smu: v_dbr
  wireless:
    relays: [0]
    wiring: the coil driver to the coil, and the envelope, CLK_FWD and DATA_FWD to scope channels 3, 1 and 2
    probes: {clk_fwd: {channel: 1}, data_fwd: {channel: 2}, envelope: {channel: 3}}
  ecg:
    relays: [0, 2]
    wiring: generator channel 1 through the 60 dB attenuator to the electrodes, and ECG_OUT to scope channel 1
    drives: {ecg_in: {channel: 1, gain: 1e-3, tolerance: 0.2 %}}
    probes: {ecg_out: {channel: 1}}
  adc:
    relays: [0, 3]
    wiring: generator channel 1 through the 150 Hz low-pass filter to AUX
    # The generator's own harmonics are only 6 dB below the converter's.
    drives: {aux: {channel: 1, lowpass_hz: 150 Hz, tolerance: 0.5 %}}
  ppg:
    relays: [0, 4]
    wiring: generator channel 2 through the 1 µA/V stage to PD_IN, and PPG_OUT, the LED's 50 Ω and its gate to scope channels 1, 2 and 4
    drives: {pd_in: {channel: 2, gain: 1e-6, tolerance: 0.2 %, sense_ohm: 1 Mohm}}
    probes: {ppg_out: {channel: 1}, led_sense: {channel: 2}, led_gate: {channel: 4}}
  ppg-noise:
    relays: [0, 6]
    wiring: PPG_OUT through the preamplifier to scope channel 1, with PD_IN open
    probes: {ppg_out: {channel: 1, gain: 20, tolerance: 0.5 %, reference_v: 0.9 V, noise_density: 5e-9}}
  power:
    relays: [5]
    wiring: the SMU and a 10 µF reservoir for the LED's pulses to the core's supply, with the doubler parted and the coil driver on the coil
    smu: supply
  vitals:
    relays: [0, 2, 4]
    wiring: generator channel 1 through the attenuator to the electrodes, and channel 2 through the 1 µA/V stage to PD_IN
    drives:
      ecg_in: {channel: 1, gain: 1e-3, tolerance: 0.2 %}
      pd_in: {channel: 2, gain: 1e-6, tolerance: 0.2 %, sense_ohm: 1 Mohm}
loop_back: {relay: 7}

carrier_hz: 13.56 MHz
power_up_s: 10 ms  # assumed
clock_wander: 4e-6  # assumed: how far the RC clock strays from its mean within minutes

downlink:  # assumed, but for the bit rate
  period_s: 20 us
  gap_s: 2 us
  zero_at: 25 %
  one_at: 75 %

registers:  # assumed
  header: 0xA5
  fields:
    ecg_on: {lsb: 0, bits: 1}
    ppg_on: {lsb: 1, bits: 1}
    temp_on: {lsb: 2, bits: 1}
    mux_hold: {lsb: 3, bits: 1}
    mux_slot: {lsb: 4, bits: 2}
    ecg_gain: {lsb: 6, bits: 3}
    ecg_bandwidth: {lsb: 9, bits: 2}
    r_pt: {lsb: 11, bits: 3, reset: 4}
    ppg_time: {lsb: 14, bits: 2}
    ppg_cap: {lsb: 16, bits: 2}
    idac_on: {lsb: 18, bits: 1}
    idac: {lsb: 19, bits: 4}
    led_current: {lsb: 23, bits: 4}
    ppg_rate: {lsb: 27, bits: 2}

uplink:  # the markers and the mixing are assumed
  bit_rate_hz: 192 kHz
  subcarrier_hz: 1 MHz
  mixing: ook
  frame: {preamble: "10111000", code_bits: 10, postamble: "1001", slot_bits: 2, frames_per_slot: 1}
  slots: {ecg: 0, ppg: 1, temp: 2, aux: 3}

# Nominal values, from which the procedures choose their stimulus.
supply_v: 3.3 V
full_scale_v: 1.8 V
ecg:
  gains_db: [45, 49.86, 54.71, 59.57, 64.43, 69.29, 74.14, 79]
  bandwidths_hz: [100, 200, 400, 600]
  settling_s: 3 s
ppg:
  times_s: [50 us, 100 us, 150 us, 200 us]
  capacitors_f: [20 pF, 15 pF, 10 pF, 5 pF]
  rates_hz: [50, 75, 100, 150]
  idac_step_a: 0.5 uA
  led_step_a: 1 mA
  led_sense_ohm: 50
temp:
  low_c: 27
  high_c: 47
  trim_c: 39
  resolution_c: 0.0278  # 2 mV/°C into 30 dB, against one code
  trim_step_c: 3        # what one code of R_PT adds to the reading; assumed
  sweep_step_c: 4       # each point costs about nine minutes of oven

# What the generator plays in the `vitals` group: a rat, unless you add your own record as
#   record: {file: subject.edf, ecg: II, ppg: Pleth}
vitals:
  seconds: 10 s
  heart_per_min: 378.4
  breath_per_min: 57
  transit_s: 40 ms  # assumed
  heart_tolerance: 2 %  # the limits, around what is played
  breath_tolerance: 10 %

groups:
  doubler: {title: Voltage doubler, needs: [vna-power, smu]}
  ecg: {title: ECG front end, needs: [generator, scope, reader]}
  temp: {title: Thermometer, needs: [oven, dmm, reader]}
  adc: {title: Converter, needs: [generator, reader]}
  downlink: {title: Forward link, needs: [scope, reader]}
  uplink: {title: Backscatter link, needs: [sdr, reader]}
  ppg: {title: PPG front end, needs: [generator, scope, reader]}
  power: {title: Power, needs: [smu, reader]}
  vitals: {title: Vital signs, needs: [generator, sdr, reader]}

# The limits are ours, set to suit a spread of good dies. `published` is the paper's figure.
limits:
  doubler.pce_peak: {low: 0.70, published: 0.764}
  doubler.pce_peak_load: {unit: A, low: 15 uA, high: 50 uA, published: 30 uA}
  doubler.pce_3v3: {low: 0.68, published: 0.744}
  doubler.pce_min: {low: 0.60, published: 0.60}
  ecg.gain_min: {unit: dB, low: 43.5, high: 46.5, published: 45}
  ecg.gain_max: {unit: dB, low: 77, high: 81, published: 79}
  ecg.gain_step_min: {unit: dB, low: 3.5}
  ecg.gain_step_max: {unit: dB, high: 6.5}
  ecg.highpass: {unit: Hz, low: 0.15, high: 0.5, published: 0.3}
  ecg.bandwidth_min: {unit: Hz, low: 80, high: 120, published: 100}
  ecg.bandwidth_max: {unit: Hz, low: 480, high: 720, published: 600}
  ecg.noise: {unit: V, high: 5 uV, published: 3.1 uV}
  ecg.flicker_corner: {unit: Hz, high: 25, published: 10}
  temp.trim_code: {}
  temp.trim_step: {unit: degC, low: 2, high: 4}
  temp.headroom: {unit: degC, low: 0.5}
  temp.offset: {unit: degC}
  temp.resolution: {unit: degC, low: 0.025, high: 0.035, published: 0.03}
  temp.error_max: {unit: degC, high: 0.2, published: 0.2}
  temp.stored_error: {unit: degC, high: 0.2}
  temp.inaccuracy_3sigma: {unit: degC, published: 0.2}
  adc.rate: {unit: Hz, low: 7360, high: 8640, published: 8000}
  adc.sndr: {unit: dB, low: 53, published: 57.5}
  adc.snr: {unit: dB, low: 55.5, published: 58.2}
  adc.sfdr: {unit: dB, low: 56, published: 63.7}
  adc.enob: {unit: bit, low: 8.5, published: 9.3}
  adc.inl_max: {unit: LSB, high: 2.5, published: 1.1}
  adc.inl_min: {unit: LSB, low: -2.5, published: -1.7}
  adc.dnl_max: {unit: LSB, high: 0.8, published: 0.35}
  adc.dnl_min: {unit: LSB, low: -0.8, published: -0.37}
  downlink.bit_rate: {unit: Hz, low: 49.5 kHz, high: 50.5 kHz, published: 50 kHz}
  downlink.packet_errors: {high: 0, published: 0}
  downlink.gap_min: {unit: s, high: 1.5 us}
  uplink.bit_rate: {unit: Hz, low: 176.64 kHz, high: 207.36 kHz, published: 192 kHz}
  uplink.sideband_low: {unit: Hz, low: 12.48 MHz, high: 12.64 MHz, published: 12.56 MHz}
  uplink.sideband_high: {unit: Hz, low: 14.48 MHz, high: 14.64 MHz, published: 14.56 MHz}
  uplink.ber: {high: 1e-4}
  ppg.gain_min: {unit: ohm, low: 2.125 Mohm, high: 2.875 Mohm, published: 2.5 Mohm}
  ppg.gain_max: {unit: ohm, low: 34 Mohm, high: 46 Mohm, published: 40 Mohm}
  ppg.gain_error: {low: -15 %, high: 15 %}
  ppg.idac_min: {unit: A, low: 0.45 uA, high: 0.55 uA, published: 0.5 uA}
  ppg.idac_max: {unit: A, low: 7.2 uA, high: 8.8 uA, published: 8 uA}
  ppg.idac_step_min: {unit: A, low: 0.25 uA}
  ppg.led_current_max: {unit: A, low: 12.75 mA, high: 17.25 mA, published: 15 mA}
  ppg.led_width_min: {unit: s, low: 45 us, high: 55 us, published: 50 us}
  ppg.led_width_max: {unit: s, low: 180 us, high: 220 us, published: 200 us}
  ppg.led_rate_min: {unit: Hz, low: 46, high: 54, published: 50}
  ppg.led_rate_max: {unit: Hz, low: 138, high: 162, published: 150}
  ppg.noise: {unit: A, high: 70 pA, published: 47 pA}
  ppg.dynamic_range: {unit: dB, low: 71, published: 75}
  power.total: {unit: W, high: 180 uW, published: 155.3 uW}
  power.ecg: {unit: W, low: 4 uW, high: 6 uW, published: 5 uW}
  power.ppg: {unit: W, low: 85 uW, high: 130 uW, published: 105.6 uW}
  power.temp: {unit: W, low: 10.5 uW, high: 15 uW, published: 12.6 uW}
  vitals.heart_rate_ecg: {unit: 1/min, published: 378.4}
  vitals.heart_rate_ppg: {unit: 1/min, published: 378.4}
  vitals.breath_rate_ecg: {unit: 1/min, published: 57}
  vitals.breath_rate_ppg: {unit: 1/min, published: 57}
  vitals.transit_time: {unit: s}
