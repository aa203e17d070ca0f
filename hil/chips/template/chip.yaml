# What the rig knows of the chip. Numbers may carry a prefix and a unit.
format: 1
chip: template
title: A 40 dB amplifier

# Stimulus beyond these is refused before it is sent.
ratings:
  signal: {low: -0.3 V, high: 0.3 V}
  pads:
    vdd: {low: -0.3 V, high: 3.9 V}

# Which instrument reaches which pad. Without relays, the rig asks you to connect `wiring`.
routes:
  main:
    relays: [0]
    wiring: generator channel 1 through the 40 dB attenuator to IN, OUT to scope channel 1, and the SMU to VDD
    drives: {in: {channel: 1, gain: 0.01, tolerance: 0.2 %}}
    probes: {out: {channel: 1}}
    smu: vdd
# A relay that turns the instruments on each other, to tell a dead die from a broken bench.
loop_back: {relay: 7, carrier: false}

# Keys of your own. Declare each in driver.py.
supply_v: 3.3 V
supply_limit_a: 5 mA

# For `--plan corners`. The oven applies the temperature, and the supply goes into supply_v.
plans:
  corners: {temperature: [0, 27, 70], supply: [3.0, 3.3, 3.6]}

# A group is the file suite/test_GROUP.py, and a value of --only.
groups:
  amp: {title: Amplifier, needs: [generator, scope, smu]}
  power: {title: Supply, needs: [smu]}

# For `hil screen`. A die that fails anything else is "out of limits".
bins:
  power: {number: 6, fails: [power]}

limits:
  amp.gain: {unit: dB, low: 39, high: 41, title: Gain, conditions: 100 Hz}
  amp.bandwidth: {unit: Hz, low: 8 kHz, high: 12 kHz, title: Bandwidth, conditions: −3 dB}
  amp.thd: {high: 1 %, title: Distortion, conditions: 8 mVpp at 100 Hz}
  amp.noise: {unit: V, high: 15 uV, title: Input-referred noise, conditions: "100 Hz to 10 kHz, rms"}
  power.supply_current: {unit: A, low: 150 uA, high: 250 uA, title: Supply current}
