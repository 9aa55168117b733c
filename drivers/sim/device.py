"""A simulated instrument's behaviour: commands in, bytes out, no port."""

import re
from collections.abc import Callable
from decimal import Decimal

from drivers.errors import Unsuitable
from drivers.framer import LONGEST_FRAME
from drivers.protocols.base import Protocol, Value
from drivers.reading import Kind
from drivers.sim.sources import Pan, Sample, Sensor, Steady

_DECIMALS = {Kind.BALANCE: 4, Kind.THERMOMETER: 3, Kind.METER: 6}
_Writer = Callable[[Decimal, bool], str]


class Device:
    def __init__(self, protocol: Protocol, sensor: Sensor | Decimal) -> None:
        if protocol.imitation is None:
            raise Unsuitable(f"{protocol.name} has no simulator. Choose a built-in protocol.")
        self._protocol = protocol
        self._imitation = protocol.imitation
        self._usual_frame = next(iter(self._imitation.now.values()))
        self._zero = Decimal(0)
        self._awaiting_stability: _Writer | None = None
        self.sensor = self.steady(sensor) if isinstance(sensor, Decimal) else sensor

    def steady(self, value: Decimal) -> Steady:
        """The value with at least the decimals that such an instrument shows."""
        if not value.is_finite():
            raise Unsuitable(f"{value} is no value to simulate. Give a number.")
        decimals = max(_DECIMALS[self._protocol.kind], -int(value.as_tuple().exponent))
        return Steady(Decimal(f"{value:.{decimals}f}"))

    def can_show(self, value: Decimal) -> bool:
        meaning = self._protocol.parse(self._usual_frame(value, True))
        return isinstance(meaning, Value) and meaning.number == value

    def answer(self, heard: bytes) -> tuple[bytes, bytes]:
        """The replies to every whole command, and the start of the next command."""
        if self._protocol.line_end:
            *commands, rest = re.split(rb"[\r\n]", heard)
        else:
            commands, rest = [bytes([letter]) for letter in heard], b""
        replies = [self._obey(command.decode("latin-1")) for command in commands if command]
        return b"".join(replies), rest[-LONGEST_FRAME:]

    def unasked(self) -> bytes:
        """The frame that it streams, or sends when the print key is pressed."""
        return self._frame(self._usual_frame, self._net())

    def once_settled(self) -> bytes:
        """The reply to a command that waits for stability, when that has come."""
        if self._awaiting_stability is None or not (sample := self._net()).stable:
            return b""
        writer, self._awaiting_stability = self._awaiting_stability, None
        return self._frame(writer, sample)

    def _obey(self, command: str) -> bytes:
        imitation = self._imitation
        if self._protocol.kind is Kind.THERMOMETER:
            command = command.upper()
        self._awaiting_stability = imitation.once_stable.get(command)
        if isinstance(self.sensor, Pan) and self.sensor.physics.silent and command in imitation.now:
            self._awaiting_stability = imitation.now[command]
        if self._awaiting_stability:
            return self.once_settled()
        if command in imitation.now:
            return self._frame(imitation.now[command], self._net())
        if command in imitation.zeroing:
            self._zero = self.sensor.sample().value
            return self._line(imitation.zeroing[command](self._zero, True))
        return self._line(imitation.fixed.get(command, imitation.unknown))

    def _net(self) -> Sample:
        value, stable = self.sensor.sample()
        return Sample(value - self._zero if self._zero else value, stable)

    def _frame(self, writer: _Writer, sample: Sample) -> bytes:
        return self._line(
            writer(*sample) if self.can_show(sample.value) else self._imitation.overload
        )

    def _line(self, text: str) -> bytes:
        return (text + self._imitation.line_end).encode("latin-1") if text else b""
