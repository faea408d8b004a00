"""A link over any python-can bus."""

import can

from hal.codec import Codec, Frame
from hal.messages import Message

# A babbling node must not keep the tick reading. A full 500 kbit/s bus carries 450 frames a tick.
_MOST_FRAMES = 1000


class CanLink:
    def __init__(self, bus: can.BusABC) -> None:
        self._bus = bus
        self.codec = Codec()
        self.errors = 0

    def receive(self) -> list[Message]:
        messages = []
        for _ in range(_MOST_FRAMES):
            try:
                frame = self._bus.recv(timeout=0)
            except (can.CanError, OSError):
                self.errors += 1
                break
            if frame is None:
                break
            if frame.is_error_frame or frame.is_remote_frame or frame.is_extended_id:
                continue
            if message := self.codec.decode(Frame(frame.arbitration_id, bytes(frame.data))):
                messages.append(message)
        return messages

    def send(self, message: Message) -> None:
        identifier, data = self.codec.encode(message)
        try:
            self._bus.send(
                can.Message(arbitration_id=identifier, data=data, is_extended_id=False), 0
            )
        except (can.CanError, OSError):  # a full buffer or a dead bus: the next tick tries again
            self.errors += 1

    def close(self) -> None:
        self._bus.shutdown()
