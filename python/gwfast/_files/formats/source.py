"""Getting at the bytes, and at the text in them."""

import codecs
import importlib
import io
import os
import re
import stat
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any

import numpy as np

from .. import limits

Source = str | os.PathLike[str] | IO[bytes] | IO[str]

# Freeing a chunk this large also teaches glibc to keep the blocks' scratch memory mapped.
_CHUNK = 1 << 23
_CONTROL = re.compile("[\0-\x08\x0e-\x1f]")
_COMPRESSIONS = {rb"\x1f\x8b": "gzip", rb"BZh\d1AY": "bz2", rb"\xfd7zXZ": "lzma"}
_ZSTD = b"\x28\xb5\x2f\xfd"
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


@contextmanager
def opened(source: Source) -> Iterator[IO[bytes]]:
    """A binary stream that can be read more than once. A caller's stream is left open."""
    with ExitStack() as stack:
        stream: IO[Any]
        if isinstance(source, str | os.PathLike):
            stream = stack.enter_context(open(source, "rb"))
            status = os.fstat(stream.fileno())
            if stat.S_ISREG(status.st_mode):
                limits.check_bytes(status.st_size, limits.MAX_FILE_BYTES, "the file")
                yield stream
                return
        elif hasattr(source, "read"):
            stream = source
        else:
            raise TypeError(f"source must be a path or an open file, not {type(source).__name__}")
        yield _spooled(stream, stack, "the input")


def copy(stream: IO[Any], target: IO[bytes], what: str, limit: int) -> None:
    """Count the bytes as they come, since an archive may understate them."""
    while chunk := stream.read(_CHUNK):
        if isinstance(chunk, str):
            # The mark keeps text that is already decoded from being decoded another way.
            chunk = chunk.encode("utf-8" if target.tell() else "utf-8-sig", "replace")
        target.write(chunk)
        limits.check_bytes(target.tell(), limit, what)


def _spooled(stream: IO[Any], stack: ExitStack, what: str) -> IO[bytes]:
    spool = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    copy(stream, spool, what, limits.MAX_FILE_BYTES)
    spool.seek(0)
    return spool


@contextmanager
def unpacking() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # Each decompressor has errors of its own.
        if isinstance(error, ValueError) and "limit" in str(error):
            raise
        raise ValueError(f"the packed file is damaged, or has a password: {error}") from error


def decompressed(stream: IO[bytes], stack: ExitStack) -> IO[bytes]:
    start = stream.read(8)
    stream.seek(0)
    if start.startswith(_ZSTD):
        raise ValueError("the file is compressed; unpack it, or pipe it from zstd -dc")
    for signature, module in _COMPRESSIONS.items():
        if re.match(signature, start):
            with unpacking(), importlib.import_module(module).open(stream) as packed:
                return _spooled(packed, stack, "the unpacked file")
    return stream


def unpacked(archive: zipfile.ZipFile, name: str, stack: ExitStack) -> IO[bytes]:
    with unpacking(), archive.open(name) as member:
        return _spooled(member, stack, "the unpacked file")


def size_of(stream: IO[bytes]) -> int:
    return os.fstat(stream.fileno()).st_size


def count_bytes(data: bytes, byte: bytes) -> int:
    """`data.count(byte)`, several times faster."""
    return int(np.count_nonzero(np.frombuffer(data, dtype=np.uint8) == ord(byte)))


def decoded(stream: IO[bytes], encoding: str | None, notes: list[str]) -> io.TextIOWrapper:
    """The stream as text, with every kind of line end read as a newline."""
    stream.seek(0)
    start = stream.read(4096)
    marked = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(start)
    errors = "strict"
    try:
        _scan(stream, encoding or "utf-8", errors)
    except UnicodeError as error:
        if encoding:
            advice = "the file is damaged" if marked else "choose another with --encoding"
            raise ValueError(f"the text is not valid {encoding}; {advice}") from error
        # Digits and delimiters are the same in every Windows code page: only labels can suffer.
        encoding, errors = "cp1252", "backslashreplace"
        _scan(stream, encoding, errors)
        notes.append("not UTF-8, so read as Windows-1252; if names look wrong, give --encoding")
    stream.seek(0)
    return io.TextIOWrapper(stream, encoding or "utf-8", errors)


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 + 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _scan(stream: IO[bytes], encoding: str, errors: str) -> None:
    """Decode everything once, so that a file that cannot be read is refused before slow work."""
    stream.seek(0)
    decoder = codecs.getincrementaldecoder(encoding)(errors)
    rows = 0
    while chunk := stream.read(_CHUNK):
        text = decoder.decode(chunk)
        # A stray NUL pads a cell in some exports; many of them mean that this is not text.
        if "\0" in text and len(_CONTROL.findall(text, 0, 4096)) > 2 + min(len(text), 4096) / 20:
            raise ValueError("this is not a text table, nor any other format that can be read")
        rows += count_bytes(chunk, b"\n") or count_bytes(chunk, b"\r")
        limits.check_rows(rows - 1)
    decoder.decode(b"", final=True)
