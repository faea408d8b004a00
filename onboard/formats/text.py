"""Turns a file's bytes into text, however it was saved."""

import codecs
from pathlib import Path

from onboard.model.errors import InputError

MAX_BYTES = 64 * 2**20

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_text(path: Path, legacy: str | None = None) -> str:
    """The file's text, with Unix line ends. `legacy` is the code page that its format has."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(str(path), "", f"cannot be read ({error.strerror})") from None
    if len(data) > MAX_BYTES:
        raise InputError(str(path), "", f"is larger than {MAX_BYTES // 2**20} MiB")

    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if legacy is None:
            # A code page cannot be told from its neighbours, and a wrong guess garbles names.
            line = data.count(b"\n", 0, error.start) + 1
            cause = f"byte 0x{data[error.start]:02x} is not {encoding.upper()}; save it as UTF-8"
            raise InputError(str(path), f"line {line}", cause) from None
        text = data.decode(legacy, "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows itself by the zero byte beside each ASCII letter.
    head = data[:200]
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    if head[0::2].count(0) > len(head) / 4:
        return "utf-16-be"
    return "utf-8"
