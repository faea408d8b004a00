"""The interface that every link to the train has."""

from typing import Protocol

from hal.messages import Message


class Link(Protocol):
    """Neither call blocks, and neither raises when the wire fails: silence is the signal."""

    def receive(self) -> list[Message]:
        """The intact messages that have arrived since the last call, oldest first."""

    def send(self, message: Message) -> None: ...

    def close(self) -> None: ...
