"""Query an instrument's identity, which also synchronises requests and replies.

Replies carry no request number, so a late reply looks like a new one. The reply to an identity
query cannot be a weight. Once that reply has arrived, every earlier request has been answered.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from time import monotonic

from drivers.decode import error_for
from drivers.errors import NoReply
from drivers.exchange import no_reply_error
from drivers.link import Link
from drivers.protocols.base import SIMULATED, Command, Protocol, Status, is_date_or_time
from drivers.reading import Identity

_OPTIONAL_REPLY_S = 2.0
_DECLINED = (Status.REJECTED, Status.DAMAGED_COMMAND)


@dataclass
class IdentityQuery:
    """Sends a protocol's identity queries, and collects the replies.

    `answered` lists the queries that received any reply, including an error reply.
    """

    link: Link
    protocol: Protocol
    timeout_s: float
    answered: list[Command] = field(default_factory=list)
    _fields: dict[str, str] = field(default_factory=dict)
    _raw: bytes = b""

    @property
    def identity(self) -> Identity:
        """The identity from the replies received so far."""
        return Identity(
            model=self._fields.get("model"),
            serial_number=self._fields.get("serial_number"),
            firmware=self._fields.get("firmware"),
            simulated=SIMULATED.encode() in self._raw,
            raw=self._raw,
        )

    def ask_all(self) -> None:
        """Send each identity query in turn, and stop at the first that receives no reply."""
        for query in self.protocol.identity:
            required = self.protocol.always_answers and not self.answered
            wait_s = self.timeout_s if required else min(self.timeout_s, _OPTIONAL_REPLY_S)
            if not self._ask(query, wait_s):
                if required:
                    raise self._timeout_error(query)
                return
            self.answered.append(query)

    def repeat(self, queries: Sequence[Command]) -> None:
        """Send queries that were answered before. Raise NoReply if one is not answered now."""
        self.link.reset_framing()
        # In reverse order, so that a power-on line is not mistaken for the reply that it resembles.
        for query in reversed(queries):
            if not self._ask(query, self.timeout_s, watch_for_restart=True):
                raise self._timeout_error(query)
        self.answered = list(queries)

    def _ask(self, query: Command, wait_s: float, *, watch_for_restart: bool = False) -> bool:
        """Send a query. Return whether it received any reply, including an error reply."""
        raw_before = self._raw
        if not self._ask_once(query, wait_s, watch_for_restart):
            return False
        if self._raw == raw_before:  # stray bytes in the instrument's buffer can corrupt a command
            self._ask_once(query, wait_s, watch_for_restart)
        return True

    def _ask_once(self, query: Command, wait_s: float, watch_for_restart: bool) -> bool:
        sent = self.protocol.encode_command(query.text)
        self.link.send(sent)
        deadline = monotonic() + wait_s
        while frame := self.link.next_frame(deadline):
            text = self.protocol.frame_text(frame)
            parsed = self.protocol.parse(text)
            if parsed in _DECLINED or text == f"{query.text} I":
                return True
            is_echo_or_time = text == query.text or is_date_or_time(text)
            if is_echo_or_time or parsed not in (None, Status.IGNORED, Status.POWER_ON):
                continue
            if reply := re.fullmatch(query.reply_pattern or "", text):
                fields = {key: (value or "").strip() for key, value in reply.groupdict().items()}
                self._fields |= {key: value for key, value in fields.items() if value}
                self._raw += frame
                return True
            if parsed is Status.POWER_ON and watch_for_restart:
                raise error_for(self.protocol, parsed, sent, frame)
        return False

    def _timeout_error(self, query: Command) -> NoReply:
        sent = self.protocol.encode_command(query.text)
        return no_reply_error(self.link, self.protocol, sent, self.timeout_s)
