"""IEEE 488.2 identity, and SCPI's compound messages and error queue."""

import re

from hil_instruments.base import Driver
from hil_instruments.errors import LinkError, SettingError
from hil_instruments.roles import Identity

KEYSIGHT = r"(agilent|keysight)[^,]*"
LONGEST_ERROR_QUEUE = 100
ERROR = r'([-+]?\d+) *, *"((?:[^"]|"")*)"'  # the text may hold semicolons
QUERY_ERRORS = range(-499, -399)  # what a dropped connection leaves behind


class Ieee488Driver(Driver):
    def _ask_identity(self) -> Identity:
        reply = self.link.query("*IDN?")
        fields = [field.strip(' "') for field in reply.split(",", 3)]
        if len(fields) != 4 or not (reply.isascii() and reply.isprintable()):
            raise self.link.garbled(reply)
        return Identity(*fields)

    def _awaited(self, command: str) -> None:
        self.link.write(command)
        self.link.flag(self.link.query("*OPC?"))


class ScpiDriver(Ieee488Driver):
    """The base of a driver for an instrument with `*IDN?` and SCPI's error queue."""

    earlier_errors: tuple[str, ...] = ()  # what the error queue held at the last connection

    def ask(self, *commands: str) -> list[str]:
        """Send the commands in one message and return a reply per query, once all have run.

        Each command starts with `:` or `*`. Raises `SettingError` if one was refused.
        """
        try:
            reply = self.link.query(";".join((*commands, ":SYST:ERR?")))
        except LinkError as error:
            # A refused command can silence the whole message; the next connection finds why.
            if self.earlier_errors:
                reasons = "; ".join(self.earlier_errors)
                raise LinkError(f"{error} (its error queue held {reasons})") from error.__cause__
            raise
        match = re.fullmatch(rf"(?:(.*?);)? *{ERROR}", reply)
        if not match:
            raise self.link.garbled(reply)
        if int(match[2]):
            self._refuse([f"{int(match[2])} {match[3]}", *self.drain_errors()], commands)
        replies = [] if match[1] is None else match[1].split(";")
        if len(replies) != sum("?" in command for command in commands):
            raise self.link.garbled(reply)
        return [text.strip() for text in replies]

    def drain_errors(self) -> list[str]:
        """Empty the error queue."""
        errors: list[str] = []
        for _ in range(LONGEST_ERROR_QUEUE):
            reply = self.link.query(":SYST:ERR?")
            if not (match := re.fullmatch(ERROR, reply)):
                raise self.link.garbled(reply)
            if int(match[1]) == 0:
                return errors
            if int(match[1]) not in QUERY_ERRORS:
                errors.append(f"{int(match[1])} {match[2]}")
        raise SettingError(f"{self.label}: its error queue never empties: {reply}; restart it")

    def _if_known(self, *commands: str) -> None:
        """For settings that only some models or firmwares have. A refusal is dropped."""
        for command in commands:
            self.link.write(command)
            self.drain_errors()

    def _connected(self) -> None:
        self.earlier_errors = tuple(self.drain_errors())

    def _refuse(self, errors: list[str], commands: tuple[str, ...]) -> None:
        raise SettingError(f"{self.label}: reported {'; '.join(errors)} after {';'.join(commands)}")

    def _switch_off(self, output: str, *commands: str) -> None:
        if self.link.flag(self.ask(*commands, f"{output} 0", f"{output}?")[0]):
            raise SettingError(f"{self.label}: its output stays on; switch it off by hand")


class StepwiseDriver(ScpiDriver):
    """For an instrument that takes no compound messages, or drops what comes too fast."""

    def ask(self, *commands: str) -> list[str]:
        """One command per message, each awaited."""
        replies = []
        for command in commands:
            if "?" in command:
                replies.append(self.link.query(command))
            else:
                self._awaited(command)
        if len(replies) < len(commands) and (errors := self.drain_errors()):
            self._refuse(errors, commands)
        return replies
