"""The behaviour of a simulated instrument, independent of any port."""

import re
from collections.abc import Callable
from decimal import Decimal

from drivers.errors import Unsuitable
from drivers.framer import MAX_FRAME_BYTES
from drivers.protocols.base import Protocol, Value
from drivers.reading import Kind
from drivers.sim.sensors import ConstantSensor, Pan, Sensor, SensorValue

_DECIMALS = {Kind.BALANCE: 4, Kind.THERMOMETER: 3, Kind.METER: 6}
_Formatter = Callable[[Decimal, bool], str]


class Device:
    """Replies to commands as a protocol's `SimulatorSpec` describes, with a sensor's values."""

    def __init__(self, protocol: Protocol, sensor: Sensor | Decimal) -> None:
        if protocol.simulator_spec is None:
            raise Unsuitable(
                f"The protocol {protocol.name} has no simulator. Select a built-in protocol."
            )
        self._protocol = protocol
        self._spec = protocol.simulator_spec
        self._default_formatter = next(iter(self._spec.immediate.values()))
        self._zero = Decimal(0)
        self._awaiting_stability: _Formatter | None = None
        self.sensor = self.constant_sensor(sensor) if isinstance(sensor, Decimal) else sensor

    def constant_sensor(self, value: Decimal) -> ConstantSensor:
        """Return a sensor for a fixed value, with at least this kind of instrument's decimals."""
        if not value.is_finite():
            raise Unsuitable(f"The value {value} cannot be simulated. Enter a finite number.")
        decimals = max(_DECIMALS[self._protocol.kind], -int(value.as_tuple().exponent))
        return ConstantSensor(Decimal(f"{value:.{decimals}f}"))

    def can_display(self, value: Decimal) -> bool:
        """Return whether the value fits in the protocol's frame."""
        parsed = self._protocol.parse(self._default_formatter(value, True))
        return isinstance(parsed, Value) and parsed.number == value

    def respond(self, received: bytes) -> tuple[bytes, bytes]:
        """Return the replies to all complete commands, and the remaining incomplete command."""
        if self._protocol.line_end:
            *commands, rest = re.split(rb"[\r\n]", received)
        else:
            commands, rest = [bytes([letter]) for letter in received], b""
        replies = [self._execute(command.decode("latin-1")) for command in commands if command]
        return b"".join(replies), rest[-MAX_FRAME_BYTES:]

    def unrequested_frame(self) -> bytes:
        """Return the frame that the instrument streams, or sends when its print key is pressed."""
        return self._value_frame(self._default_formatter, self._net_value())

    def reply_if_settled(self) -> bytes:
        """Return the reply to a command that waits for stability, or b"" if none is due."""
        if self._awaiting_stability is None or not (sample := self._net_value()).stable:
            return b""
        formatter, self._awaiting_stability = self._awaiting_stability, None
        return self._value_frame(formatter, sample)

    def _execute(self, command: str) -> bytes:
        spec = self._spec
        if self._protocol.kind is Kind.THERMOMETER:
            command = command.upper()
        self._awaiting_stability = spec.when_stable.get(command)
        if (
            isinstance(self.sensor, Pan)
            and self.sensor.physics.silent
            and command in spec.immediate
        ):
            self._awaiting_stability = spec.immediate[command]
        if self._awaiting_stability:
            return self.reply_if_settled()
        if command in spec.immediate:
            return self._value_frame(spec.immediate[command], self._net_value())
        if command in spec.zeroing:
            self._zero = self.sensor.sample().value
            return self._encode_line(spec.zeroing[command](self._zero, True))
        return self._encode_line(spec.fixed_replies.get(command, spec.unknown_reply))

    def _net_value(self) -> SensorValue:
        value, stable = self.sensor.sample()
        return SensorValue(value - self._zero if self._zero else value, stable)

    def _value_frame(self, formatter: _Formatter, sample: SensorValue) -> bytes:
        return self._encode_line(
            formatter(*sample) if self.can_display(sample.value) else self._spec.overload_reply
        )

    def _encode_line(self, text: str) -> bytes:
        return (text + self._spec.line_end).encode("latin-1") if text else b""
