"""The bytes of an input file, whatever its name and however it was compressed."""

import bz2
import codecs
import hashlib
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from phasebias.messages import InputError
from phasebias.storage.lzw import uncompressed

MAX_BYTES = 4 * 2**30
"""The limit on one file, before and after decompression."""
MAX_EXPANSION = 200
"""GNSS files shrink up to about 20 times; one that grows far more is refused without unpacking it all."""
PACKED_SUFFIXES = ("gz", "z", "bz2", "zip")

_ALWAYS_ALLOWED = 2**26
"""Any file may unpack to this size, however small it is."""
_HEAD = 2**16
_PACKED_HEAD = 2**20
"""The stored bytes that are read for a head: bzip2 gives nothing before a whole block of up to 900 kB."""
_START_BYTES = 400
"""Enough of a file to show a wide encoding, or the zero bytes of a packed one."""
_MAGIC_BYTES = 20
"""A packed file has a byte beyond ASCII among its first few, and a table's header has none."""
_FIRST_LINE = 80
"""Of a cut file, fewer bytes than this do not even tell what it was."""
_MOST_LAYERS = 2
"""A download sometimes compresses a compressed file again."""
_GZIP, _COMPRESS, _BZIP2, _ZIP = b"\x1f\x8b", b"\x1f\x9d", b"BZh", b"PK\x03\x04"
_ZIP_MEMBER = struct.Struct("<8xH8xI4xHH")
"""The header before a member's bytes: its method, its stored size, and the sizes of its name and extras."""


@dataclass(frozen=True)
class Source:
    """A file's content. `cut` says that it was compressed and ends early."""

    path: Path
    data: bytes
    cut: bool = False

    @property
    def text(self) -> str:
        """The content as text."""
        return decode(self.data)

    @property
    def lines(self) -> list[str]:
        """The lines, split as an editor would count them."""
        return self.text.replace("\r\n", "\n").replace("\r", "\n").split("\n")


@dataclass(frozen=True)
class Start:
    """The start of a file's content, unpacked and decoded."""

    text: str
    is_plain_text: bool
    """Whether the file can be read line by line as it is stored: neither packed nor in a wide encoding."""


def wide_encoding(data: bytes) -> str | None:
    """Return the codec of UTF-16 or UTF-32 text, by its mark or by its zero bytes; else None."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = data[:200:2].count(0), data[1:200:2].count(0)
    if max(even, odd) > min(len(data), 200) / 3 and not min(even, odd):
        return "utf-16-be" if even else "utf-16-le"
    return None


def decode(data: bytes) -> str:
    """Decode UTF-8, UTF-16 or UTF-32; bytes that are none of these as Windows-1252."""
    if wide := wide_encoding(data):
        return data.decode(wide, "replace").lstrip("\ufeff")
    return data.removeprefix(codecs.BOM_UTF8).decode("utf-8", "phasebias-legacy")


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("phasebias-legacy", _as_windows_1252)


def _inflate(packed: Source, limit: int) -> Source:
    """Undo one layer of compression, up to a little over `limit` bytes. Joined streams are all read."""
    if packed.data.startswith(_COMPRESS):
        return Source(packed.path, uncompressed(packed.data, limit), packed.cut)
    data, parts, room, cut = packed.data, [], limit + 1, False
    while room > 0 and data.startswith((_GZIP, _BZIP2)):
        gzip_window = 16 + zlib.MAX_WBITS
        stream = bz2.BZ2Decompressor() if data.startswith(_BZIP2) else zlib.decompressobj(gzip_window)
        parts.append(stream.decompress(data, limit + 1))
        data, room, cut = stream.unused_data, room - len(parts[-1]), not stream.eof
    return Source(packed.path, b"".join(parts), packed.cut or cut)


def _unzip(packed: Source, limit: int) -> Source:
    """Return the only file in a zip archive; the archive itself if it has several."""
    if not zipfile.is_zipfile(packed.path):
        return _first_member(packed, limit)
    with zipfile.ZipFile(packed.path) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        if len(members) != 1:
            return packed
        return Source(packed.path, archive.open(members[0]).read(limit + 1))


def _first_member(packed: Source, limit: int) -> Source:
    """Return what is left of the first file in a zip archive that has lost its end, and so its directory."""
    content = b""
    if len(packed.data) >= _ZIP_MEMBER.size:
        method, size, name_size, extra_size = _ZIP_MEMBER.unpack_from(packed.data)
        stored = packed.data[_ZIP_MEMBER.size + name_size + extra_size :]
        if method == zipfile.ZIP_DEFLATED:
            content = zlib.decompressobj(-zlib.MAX_WBITS).decompress(stored, limit + 1)
        elif method == zipfile.ZIP_STORED:
            content = stored[:size]
    return Source(packed.path, content, cut=True)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """Turn whatever goes wrong in opening and unpacking into a message for the user."""
    try:
        yield
    except InputError:
        raise
    except (FileNotFoundError, NotADirectoryError):
        raise InputError("no such file or folder. Check the path.", path) from None
    except (OSError, ValueError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(f"the file cannot be read or unpacked ({error}). Get a fresh copy.", path) from None


def _checked_size(path: Path) -> int:
    size = path.stat().st_size
    if size > MAX_BYTES:
        raise InputError(f"the file is larger than the limit of {MAX_BYTES >> 30} GiB. Split it.", path)
    return size


def _stored(path: Path, size: int = -1) -> Source:
    """Return a file's bytes as they are stored, or the first `size` of them."""
    with path.open("rb") as file:
        return Source(path, file.read(size))


def _unpacked(source: Source, limit: int) -> Source:
    """Return the content of stored bytes, up to a little over `limit` bytes."""
    if source.data.startswith(_ZIP):
        source = _unzip(source, max(limit, _PACKED_HEAD))
    for _ in range(_MOST_LAYERS):
        if source.data.startswith((_GZIP, _COMPRESS, _BZIP2)):
            inner = _inflate(source, limit)
            is_packed_again = inner.data.startswith(_BZIP2) and limit < _PACKED_HEAD
            source = _inflate(source, _PACKED_HEAD) if is_packed_again else inner
    if source.cut and len(source.data) < _FIRST_LINE:
        cause = "the packed file ends early, before anything can be unpacked. Get a fresh copy."
        raise InputError(cause, source.path)
    return source


def _is_plain_text(stored: bytes) -> bool:
    start = stored[:_START_BYTES]
    begins_as_text = start.removeprefix(codecs.BOM_UTF8)[:_MAGIC_BYTES].isascii()
    return begins_as_text and b"\0" not in start and not wide_encoding(start)


def read_head(path: Path) -> Start:
    """Return the start of a file's content, enough to tell what it is and how it is stored."""
    with _reading(path):
        _checked_size(path)
        stored = _stored(path, _PACKED_HEAD)
        source = _unpacked(stored, _HEAD)
    return Start(decode(source.data[:_HEAD]), _is_plain_text(stored.data))


def read_source(path: Path, expand: Callable[[Source, int], Source] | None = None) -> Source:
    """Return a file's content, out of gzip, compress, bzip2 and zip.

    `expand` undoes a format's own compression after those, under the same limit: it is given the
    content and that limit in bytes, and must stop a little over it.
    """
    with _reading(path):
        limit = min(MAX_BYTES, max(_ALWAYS_ALLOWED, MAX_EXPANSION * _checked_size(path)))
        source = _unpacked(_stored(path), limit)
    if expand and len(source.data) <= limit:
        source = expand(source, limit)
    if len(source.data) > limit:
        raise InputError(
            f"the file unpacks to over {limit >> 20:,} MiB, the limit for one of its size. "
            "If it is genuine, unpack or split it first.",
            path,
        )
    return source


def digest(path: Path) -> str:
    """Return the SHA-256 of a file as it is stored."""
    status = path.stat()
    return _digest(path, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@lru_cache(maxsize=4096)
def _digest(path: Path, *_: int) -> str:
    """The numbers tell whether the file is still the same."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
