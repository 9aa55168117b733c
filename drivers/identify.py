"""Asking an instrument who it is, which also brings its replies back in step.

Replies carry no request number, so a late one looks like a fresh one. The answer to an identity
question cannot be a weight: once it has come, whatever was asked before it has been answered.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from time import monotonic

from drivers.decode import error_for
from drivers.errors import NoReply
from drivers.exchange import no_reply
from drivers.link import Link
from drivers.protocols.base import SIMULATED, Command, Protocol, Status, is_date_or_time
from drivers.reading import Identity

_OPTIONAL_ANSWER_S = 2.0
_DECLINED = (Status.REJECTED, Status.DAMAGED_COMMAND)


@dataclass
class Interview:
    """The questions that an instrument has answered, if only with an error, and what it told."""

    link: Link
    protocol: Protocol
    timeout_s: float
    answered: list[Command] = field(default_factory=list)
    _told: dict[str, str] = field(default_factory=dict)
    _raw: bytes = b""

    @property
    def identity(self) -> Identity:
        return Identity(
            model=self._told.get("model"),
            serial_number=self._told.get("serial_number"),
            firmware=self._told.get("firmware"),
            simulated=SIMULATED.encode() in self._raw,
            raw=self._raw,
        )

    def begin(self) -> None:
        """Ask every question, up to the first that meets silence."""
        for question in self.protocol.identity:
            required = self.protocol.always_answers and not self.answered
            wait_s = self.timeout_s if required else min(self.timeout_s, _OPTIONAL_ANSWER_S)
            if not self._ask(question, wait_s):
                if required:
                    raise self._no_answer(question)
                return
            self.answered.append(question)

    def repeat(self, questions: Sequence[Command]) -> None:
        """Ask again what was answered before."""
        self.link.start_new_line()
        # Backwards, so that a power-on line is not taken for the answer that it resembles.
        for question in reversed(questions):
            if not self._ask(question, self.timeout_s, watch_for_restart=True):
                raise self._no_answer(question)
        self.answered = list(questions)

    def _ask(self, question: Command, wait_s: float, *, watch_for_restart: bool = False) -> bool:
        """Whether the question got an answer, be it only an error."""
        told = self._raw
        if not self._ask_once(question, wait_s, watch_for_restart):
            return False
        if self._raw == told:  # stray bytes in the instrument's own buffer can spoil a command
            self._ask_once(question, wait_s, watch_for_restart)
        return True

    def _ask_once(self, question: Command, wait_s: float, watch_for_restart: bool) -> bool:
        sent = self.protocol.bytes_of(question.text)
        self.link.send(sent)
        deadline = monotonic() + wait_s
        while frame := self.link.next_frame(deadline):
            text = self.protocol.text_of(frame)
            meaning = self.protocol.parse(text)
            if meaning in _DECLINED or text == f"{question.text} I":
                return True
            no_answer = text == question.text or is_date_or_time(text)
            if no_answer or meaning not in (None, Status.ASIDE, Status.POWER_ON):
                continue
            if answer := re.fullmatch(question.answer or "", text):
                told = {key: (word or "").strip() for key, word in answer.groupdict().items()}
                self._told |= {key: word for key, word in told.items() if word}
                self._raw += frame
                return True
            if meaning is Status.POWER_ON and watch_for_restart:
                raise error_for(self.protocol, meaning, sent, frame)
        return False

    def _no_answer(self, question: Command) -> NoReply:
        sent = self.protocol.bytes_of(question.text)
        return no_reply(self.link, self.protocol, sent, self.timeout_s)
