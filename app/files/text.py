"""A text file's bytes as UTF-8, whatever they were written in."""

import codecs
import re
from dataclasses import dataclass

from app.core.errors import BadInput

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding=["']([\w-]{1,30})["']""")
_CODE_PAGES = ["cp1251", "gb18030", "cp932", "cp949", "big5", "cp1250", "cp1252"]
_SAMPLE_BYTES = 4096
# Python's surrogateescape turns the byte 0xNN, where it is not UTF-8, into U+DCNN.
_AS_CP1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(0x80, 0x100)}
_NOT_WESTERN = re.compile(
    # A character that Western names lack, three accents in a row, or two that are in no word.
    r"[^\x00-\x7f\xa0\xb0\xb1\xb2\xb5\xae\xba\xc0-\xffŠšŽžŒœ€–—‘’“”™]"
    r"|[^\x00-\x7f]{3}|(?<![A-Za-z])[^\x00-\x7f]{2}(?![A-Za-z])"
)


@dataclass(frozen=True)
class Text:
    """`guess` names the code page where the file named none. Only a Western guess is relied on."""

    utf8: bytes
    guess: str | None = None
    reliable: bool = True


def decode(data: bytes, stated: str | None) -> Text:
    if encoding := _marked_encoding(data):
        return Text(_recoded(data, encoding))
    marked_utf8 = data.startswith(codecs.BOM_UTF8)
    data = data.removeprefix(codecs.BOM_UTF8)
    if stated and not marked_utf8:
        return Text(_recoded(data, stated))
    declared = _DECLARED.match(data)
    if declared and not marked_utf8 and not declared[1].lower().startswith(b"utf"):
        return Text(_recoded(data, declared[1].decode()))
    if data.isascii():
        return Text(data)
    try:
        data.decode()
    except UnicodeDecodeError:
        return _guessed(data)
    return Text(data)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without its mark: every other byte of Latin text is zero.
    head = data[:200]
    for zeros, others, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if head[zeros::2].count(0) > len(head) / 3 and 0 not in head[others::2]:
            return encoding
    return None


def _recoded(data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise BadInput(f"line {line} is not in the encoding {encoding}") from None
    except (LookupError, ValueError):
        raise BadInput(f"the encoding {encoding} is not known; give --encoding") from None


def _guessed(data: bytes) -> Text:
    western = data.decode(errors="surrogateescape").translate(_AS_CP1252)
    if not _NOT_WESTERN.search(western):
        return Text(western.encode(), "cp1252")
    from charset_normalizer import from_bytes

    # The numbers would drown the few words that show the code page.
    words = re.findall(rb"[A-Za-z]{0,20}[\x80-\xff][ @-\xff]{0,80}", data[: 2**20])
    best = from_bytes(b" ".join(words)[:_SAMPLE_BYTES], cp_isolation=_CODE_PAGES).best()
    guess = best.encoding if best else "cp1252"
    return Text(data.decode(guess, "replace").encode(), guess, reliable=False)
