# A bench for pytest-hil. Prove it with `hil bench check`.
format: 1
name: bench-1
# mode: hardware      # never fall back to the model

# One entry for each role. Any may also have `options: {...}` for its driver, and
# `calibration_due: 2030-01-31`, after which characterisation warns and production refuses.
instruments:
  generator: {driver: keysight-33500b, address: "TCPIP0::generator.lab::5025::SOCKET"}
  scope: {driver: keysight-dsox3014a, address: "TCPIP0::scope.lab::5025::SOCKET"}
  vna: {driver: keysight-e5061b, address: "TCPIP0::vna.lab::5025::SOCKET"}
  smu: {driver: keithley-2400, address: "TCPIP0::smu.lab::5025::SOCKET"}
  dmm: {driver: keysight-34465a, address: "TCPIP0::dmm.lab::5025::SOCKET"}
  oven: {driver: watlow-f4t, address: "TCPIP0::oven.lab::5025::SOCKET"}
  sdr: {driver: soapy, address: "driver=bladerf"}
  carrier: {driver: keysight-33500b, address: "TCPIP0::carrier.lab::5025::SOCKET"}

reader: {port: "COM3"}  # auto finds the Pico by its USB id
visa_library: "@py"  # @py is PyVISA-py, @ivi a vendor's VISA

# Your instruments' own ± bounds go into every uncertainty. These are the defaults.
accuracy:
  generator: {gain: 0.01, timebase: 2e-06, harmonics_db: -70}
  scope: {gain: 0.03, timebase: 2.5e-05}
  vna: {level_db: 0.8, reflection: 0.003}
  smu: {voltage: 0.001, current: 0.001}
  dmm: {gain: 0.0001, rtd_c: 0.03}
  sdr: {timebase: 2e-06}

# What a power meter reads at the fixture, less the VNA's setting. Efficiency needs it.
vna_power: {correction_db: -0.32 dB, accuracy_db: 0.04 dB}

telemetry: {source: wired, rate_hz: 2.5 MHz}  # source: sdr takes every sample by backscatter

fixture:
  sockets: 1
  relays: true  # if false, you are asked to connect each route by hand
  loop_back: true  # a relay turns the instruments on each other, to prove the wiring
  # matching: matching.s2p  # the network between the VNA and the chip
