"""A receiver for backscatter on a subcarrier, from IQ to frames. See docs/telemetry.md."""

from hil.telemetry.backscatter.link import BackscatterLink, Mixing
from hil.telemetry.backscatter.receiver import Receiver
from hil.telemetry.backscatter.status import LinkStatus, ber_upper_bound
from hil.telemetry.backscatter.tally import Received

__all__ = ["BackscatterLink", "LinkStatus", "Mixing", "Received", "Receiver", "ber_upper_bound"]
