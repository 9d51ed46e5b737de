"""What a file may hold. Each limit is far above any real export that we have seen."""

from app.core.errors import TooLarge

MAX_FILE_BYTES = 128 * 2**20
MAX_UNZIPPED_BYTES = 256 * 2**20
MAX_ROWS = 250_000
MAX_COLUMNS = 16_384
MAX_VALUES = 8_000_000
# Of all cells, with each repeated or shared text counted wherever it stands.
MAX_CHARACTERS = 256_000_000
MAX_XML_ELEMENTS = 1_000_000
MAX_NESTING = 32
MAX_SHEETS = 1000
# A table's header must lie within this many rows of its top.
HEADER_SEARCH_ROWS = 100


def reading_bytes(file_bytes: int) -> int:
    """The memory in which a server or station reads a file of this size."""
    return min(10**9 + 40 * file_bytes, 3 * 10**9)


def reading_seconds(file_bytes: int) -> float:
    """Ample, as a sound file must not be refused because the machine is busy."""
    return min(60 + file_bytes / 50_000, 900)


def check_limit(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise TooLarge(f"it is over the limit of {limit:,} {what}; split it into smaller files")
