"""A CAN cable and a serial cable inside one process, for runs in simulated time."""

from collections import deque

import can

from hal.can_port import CanPort
from hal.link import Port
from hal.serial_port import SlipPort


class _CanEnd(can.BusABC):
    """Unlike python-can's virtual bus it neither copies nor locks, which takes time."""

    def __init__(self, inbox: deque[can.Message], outbox: deque[can.Message]) -> None:
        super().__init__(channel="wire")
        self._inbox, self._outbox = inbox, outbox

    def send(self, msg: can.Message, timeout: float | None = None) -> None:
        self._outbox.append(msg)

    def recv(self, timeout: float | None = None) -> can.Message | None:
        return self._inbox.popleft() if self._inbox else None


class MemoryStream:
    def __init__(self, inbox: bytearray, outbox: bytearray) -> None:
        self._inbox, self._outbox = inbox, outbox

    def read(self, timeout: float) -> bytes:
        data = bytes(self._inbox)
        self._inbox.clear()
        return data

    def write(self, data: bytes) -> None:
        self._outbox += data

    def close(self) -> None:
        self._inbox.clear()


def can_wire() -> tuple[Port, Port]:
    there: deque[can.Message] = deque()
    back: deque[can.Message] = deque()
    return CanPort(_CanEnd(there, back)), CanPort(_CanEnd(back, there))


def serial_wire() -> tuple[Port, Port]:
    there, back = bytearray(), bytearray()
    return SlipPort(MemoryStream(there, back)), SlipPort(MemoryStream(back, there))


WIRES = {"can": can_wire, "serial": serial_wire}
