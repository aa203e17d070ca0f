"""GPIO numbers. Every signal is 3.3 V and active high."""

GATE = 0
CARRIER = 1  # a ground pin lies between it and the inputs
FLAG = 2
DATA = 3
DATA_CLOCK = 4  # the sampler finds it at DATA + 1
RELAYS = (6, 7, 8, 9, 10, 11, 12, 13, 14, 15)
SOCKET_ADDRESS = (16, 17, 18, 19, 20, 21)  # least significant bit first
SOCKET_ENABLE = 22
