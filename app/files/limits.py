"""What a file may hold. Each limit is far above any real export that we have seen."""

from app.core.errors import TooLarge

MAX_FILE_BYTES = 128 * 2**20
MAX_UNZIPPED_BYTES = 256 * 2**20
MAX_ROWS = 250_000
MAX_COLUMNS = 16_384
MAX_VALUES = 8_000_000
MAX_XML_ELEMENTS = 1_000_000
MAX_NESTING = 32
MAX_SHEETS = 1000
# A table's header must lie within this many rows of its top.
HEADER_SEARCH_ROWS = 100


def check_limit(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise TooLarge(f"it is over the limit of {limit:,} {what}; split it into smaller files")
