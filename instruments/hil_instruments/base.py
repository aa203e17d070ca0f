"""The base of every driver: identity check, range checks, and switching outputs off on exit."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import ClassVar

from hil_instruments.accuracy import Bounds
from hil_instruments.clock import Clock
from hil_instruments.errors import LinkError, SettingError
from hil_instruments.link import TIMEOUT_S, Link, SettingsLost
from hil_instruments.roles import Identity
from hil_instruments.transport import Transport

FIRST_ANSWER_S = 2.0  # an absent instrument should not hold up the whole bench


class Driver(ABC):
    """The base of every instrument driver.

    The constructor does no I/O. Its keyword-only arguments are the bench file's options.
    """

    role: ClassVar[str]
    product: ClassVar[str]  # for messages
    identity_pattern: ClassVar[str]  # matches the whole of "maker,model", in any case
    # The options that a serial address takes by default: the instrument's factory settings.
    on_serial: ClassVar[Mapping[str, object]] = {}
    by_hand: ClassVar[bool] = False  # each setting and reading is a request to the operator

    def __init__(
        self, transport: Transport, clock: Clock, label: str, *, timeout_s: float = TIMEOUT_S
    ) -> None:
        if not 0 < timeout_s <= 600:
            raise ValueError(f"timeout_s: must be above 0 and at most 600, not {timeout_s:g}")
        self.label = label
        self.clock = clock
        self.link = Link(transport, clock, label, timeout_s)
        self._identity: Identity | None = None
        self._outputs_in_use: set[str] = set()
        self._cleared = False

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return bool(re.fullmatch(cls.identity_pattern, f"{identity.maker},{identity.model}", re.I))

    @property
    def identity(self) -> Identity:
        if self._identity is None:
            raise LinkError(f"{self.label}: is not connected")
        return self._identity

    def rated_accuracy(self) -> Bounds:
        """The data sheet's ± bounds. Until it is connected, those of the model in `product`."""
        return {}

    def open(self) -> None:
        """Connect and check the identity. Changes no setting."""
        try:
            identity = self.introduce()
            if not self.recognises(identity):
                raise SettingError(
                    f"{self.label}: expected {self.product}, but {identity.maker} "
                    f"{identity.model} answered; correct the address or the driver"
                )
            self._identity = identity
            self.link.handshake = self._reconnected
            self.link.retry(self._connected)
        except BaseException:
            self.close()
            raise

    def introduce(self) -> Identity:
        """Query the identity of the instrument at this address, in this driver's protocol.

        A garbled reply or a lost connection is retried once; a timeout is not.
        """
        timeout_s = self.link.timeout_s
        self.link.timeout_s = min(timeout_s, FIRST_ANSWER_S)
        try:
            return self._ask_identity()
        except LinkError as error:
            if isinstance(error.__cause__, TimeoutError):
                raise
            try:
                return self._ask_identity()
            except LinkError as again:
                if again.__cause__:
                    raise
                raise SettingError(f"{again}; is it really {self.product}?") from None
        finally:
            self.link.timeout_s = timeout_s

    def close(self) -> None:
        self.link.close()

    @abstractmethod
    def make_safe(self) -> None: ...

    @abstractmethod
    def _ask_identity(self) -> Identity: ...

    def _connected(self) -> None:  # noqa: B027
        """Runs on each new connection, once the identity is checked."""

    def _clear_settings(self) -> None:  # noqa: B027
        """Undoes whatever the last user set, including what this driver knows nothing of."""

    def _clear_once(self) -> None:
        if not self._cleared:
            self._clear_settings()
            self._cleared = True

    def _is_model(self, pattern: str) -> bool:
        return bool(self._identity and re.match(pattern, self._identity.model, re.I))

    def _reconnected(self) -> None:
        if (identity := self._ask_identity()) != self._identity:
            raise LinkError(f"{self.label}: another instrument now answers: {identity}")
        self._connected()

    def require(self, what: str, value: float, low: float, high: float, unit: str = "") -> None:
        if not low <= value <= high:
            span = f"{low:g} to {high:g} {unit}".strip()
            raise SettingError(f"{self.label}: {what} must be from {span}, not {value:g}")

    def lost(self, found: str) -> SettingsLost:
        return SettingsLost(
            f"{self.label}: is no longer as it was set ({found}), so the measurement is void; "
            "was it power-cycled, or its panel used?"
        )

    @contextmanager
    def switched(
        self,
        output: str,
        on: Callable[[], object],
        verify: Callable[[], object],
        off: Callable[[], object],
    ) -> Iterator[None]:
        """The `with` block of a source. All three steps must be repeatable."""
        if output in self._outputs_in_use:
            raise SettingError(f"{self.label}: {output} is in use; leave its `with` block first")
        self._outputs_in_use.add(output)
        try:
            self.link.retry(on)
            try:
                yield
            except (LinkError, SettingError):
                raise
            except Exception:
                # A source that went off explains the failure, which is then not the chip's.
                try:
                    self.link.retry(verify)
                except SettingsLost:
                    raise
                except LinkError:
                    pass
                raise
            self.link.retry(verify)
            self.link.retry(off)
        except BaseException as error:
            try:
                self.link.retry(off)
            except Exception as failure:
                error.add_note(f"{self.label}: {output} may still be on: {failure}")
            raise
        finally:
            self._outputs_in_use.discard(output)

    def require_in_use(self, output: str, block: str) -> None:
        if output not in self._outputs_in_use:
            raise SettingError(f"{self.label}: {output} is off; do this inside `with {block}`")
