"""How large an input may be."""

MAX_ROWS = 50_000_000
MAX_FILE_BYTES = 4_000_000_000
MAX_LINE_CHARACTERS = 1_000_000
# These formats are parsed whole, into Python objects some ten times the size of their text.
MAX_DOCUMENT_BYTES = 250_000_000
# Workbooks and GIS files, which libraries hold in memory.
MAX_UNPACKED_BYTES = 1_000_000_000


def check_bytes(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise ValueError(f"{what} is larger than the limit of {limit / 1e6:,.0f} MB")


def check_rows(count: int) -> None:
    if count > MAX_ROWS:
        raise ValueError(f"the file has more than the limit of {MAX_ROWS:,} rows")
