"""The one error that means "the input is at fault"."""


class InputError(ValueError):
    """Bad input. The message names the file or option, the place in it and the cause."""

    def __init__(self, source: str, place: str, cause: str) -> None:
        super().__init__(source, place, cause)
        self.source = source
        self.place = place
        self.cause = cause

    def __str__(self) -> str:
        return ": ".join(part for part in (self.source, self.place, self.cause) if part)
