"""The errors that instrument drivers raise."""


class InstrumentError(Exception):
    """An instrument could not do as asked. The message starts with its role and address."""


class LinkError(InstrumentError):
    """No answer, a lost connection or a garbled reply."""


class SettingError(InstrumentError):
    """A setting is out of range, or the instrument refused it."""


class NotInstalled(SettingError):
    """The instrument needs software that is missing. The message says how to install it."""


class SignalError(InstrumentError):
    """The instrument works, but the signal at its input cannot be measured."""


class Clipped(SignalError):
    """The signal left the scope's screen."""


class NoTrigger(SignalError):
    """The edge that the scope waited for never came."""


class Compliance(SignalError):
    """The source-measure unit reached its limit."""


class Overload(SignalError):
    """A meter's input is beyond its range, or open."""
