"""Why a library could not be loaded, and what to do about it."""

import struct
import sys
from pathlib import Path

from drivers.errors import LibraryError
from formulas.phrases import Phrase

_HEADER_BYTES = 4096
_ELF_BITS = {b"\x01": 32, b"\x02": 64}
_PE_BITS = {b"\x0b\x01": 32, b"\x0b\x02": 64}


def check_present(path: Path) -> None:
    try:
        is_there = path.is_file()
    except OSError:
        is_there = False
    if not is_there:
        raise LibraryError(
            Phrase("There is no library at {path}", path=str(path)),
            Phrase("Install the vendor's SDK, and give its library's full path as ?sdk=PATH."),
            code="library-missing",
        )


def load_failure(path: Path, reason: str, python_bits: int) -> LibraryError:
    header = _header(path)
    bits = _bits(header)
    if header.startswith(b"MZ") and sys.platform != "win32":
        return LibraryError(
            Phrase("{path} is a Windows DLL", path=str(path)),
            Phrase("Run this station on Windows."),
        )
    if bits not in (None, python_bits):
        return LibraryError(
            Phrase(
                "{path} is a {bits}-bit library, and Python is {other}-bit",
                path=str(path),
                bits=bits,
                other=python_bits,
            ),
            Phrase(
                "Use the SDK's {other}-bit library, or name a {bits}-bit Python with &python=PATH.",
                bits=bits,
                other=python_bits,
            ),
            code="wrong-bitness",
        )
    return LibraryError(
        Phrase("{path} could not be loaded: {reason}", path=str(path), reason=reason),
        Phrase("Keep it in the SDK's folder, beside the files that came with it."),
    )


def _header(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_HEADER_BYTES)
    except OSError:
        return b""


def _bits(header: bytes) -> int | None:
    if header.startswith(b"\x7fELF"):
        return _ELF_BITS.get(header[4:5])
    if header.startswith(b"MZ") and len(header) >= 64:
        # The optional header's magic follows the signature and the 20 bytes of the file header.
        magic = struct.unpack_from("<I", header, 60)[0] + 24
        return _PE_BITS.get(header[magic : magic + 2])
    return None
