"""What the firmware's refusals mean to a user."""

HUNG = (
    "the firmware stood still, as it may when the computer sleeps, so the hardware watchdog "
    "reset the board and switched everything off"
)

# Refusals after which the board is no longer as the host left it.
STATE_LOST = {
    "reset": "the board was reset, which switched the carrier off; check its USB cable and supply",
    "watchdog": "the board heard nothing for too long and switched everything off; "
    "wait through the bench's clock, or lengthen the watchdog",
    "sequence": "another program has used the board; let one program at a time use the bench",
    "fault": "the firmware failed and switched everything off; run `hil firmware install`",
}
REFUSALS = {
    "carrier": "a packet is made of gaps in the carrier; switch the carrier on first",
    "idle": "the capture was stopped while it was being read",
    "exhausted": "one capture holds 2^35 bits at most; start another",
    "closed": "the bus is off; use it inside its `with` block",
}
