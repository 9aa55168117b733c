"""Read the XML parts of an xlsx or ods file within the limits.

A small zip file can unpack to millions of XML elements, each of which costs a parser time and
memory. So the elements are counted in the bytes, before a parser receives them.
"""

import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO
from xml.etree.ElementTree import Element

from daq.spreadsheets import limits
from daq.spreadsheets.workbooks.worksheet import TooLarge

_CHUNK_BYTES = 2**16
_STRICT_NAMESPACE = re.compile(
    rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|drawingml|officeDocument)/(main|relationships)"
)
_USUAL_NAMESPACE = rb"http://schemas.openxmlformats.org/\1/2006/\2"


class Package:
    """A workbook's zip archive. Only the parts that are read count towards the limits."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.names = set(archive.namelist())
        self._archive = archive
        self._unpacked_bytes = 0

    def read(self, name: str) -> bytes:
        """Return a part that is parsed as a whole, such as the styles."""
        with self.open(name) as part:
            return b"".join(iter(part.read, b""))

    @contextmanager
    def open(self, name: str) -> Iterator["Part"]:
        """Open a part for streaming, and count its unpacked size."""
        # Many worksheets can name the same part, so the archive's own size is no bound.
        self._unpacked_bytes += self._archive.getinfo(name).file_size
        require_unpacked_size(self._unpacked_bytes)
        with self._archive.open(name) as file:
            yield Part(name, file)

    def require_count(self, name: str, tag: str, limit: int, items: str) -> None:
        """Reject a part that has over `limit` elements whose name matches the pattern `tag`."""
        if self._archive.getinfo(name).file_size <= limit * len("<c/>"):
            return
        start_tag, count = re.compile(rf"<(?:[\w.-]+:)?{tag}[\s/>]".encode()), 0
        with self._archive.open(name) as file:
            while chunk := file.read(_CHUNK_BYTES):  # a tag cut by a chunk's end is not counted
                count += len(start_tag.findall(_without_nuls(chunk)))
                if count > limit:
                    raise TooLarge.count(limit, items)


class Part:
    """One XML part, as a file for a parser. The caller releases each row that has been read."""

    def __init__(self, name: str, file: IO[bytes]) -> None:
        self._name, self._file = name, file
        self._held_elements = self._held_bytes = 0
        self._unread = b""

    def read(self, size: int = _CHUNK_BYTES) -> bytes:
        """Return the next chunk. Raise TooLarge if the parser would hold too much."""
        chunk = self._next_chunk(size)
        text = _without_nuls(chunk)
        self._held_elements += text.count(b"<") - text.count(b"</")
        self._held_bytes += len(chunk)
        if self._held_elements > limits.XML_ELEMENTS:
            raise self._too_large(limits.XML_ELEMENTS, "XML elements")
        if self._held_bytes > limits.XML_BYTES:
            raise self._too_large(limits.XML_BYTES // limits.MEGABYTE, "MB")
        if b"<!ENTITY" in text:  # an entity expands after it has been counted
            raise ValueError("XML entities are not allowed")
        return _STRICT_NAMESPACE.sub(_USUAL_NAMESPACE, chunk)  # Excel's "Strict" form

    def release(self, element: Element) -> None:
        """Free a row or a shared text, so that its content no longer counts towards the limits."""
        self._held_elements -= len(list(element.iter()))
        self._held_bytes = 0
        element.clear()

    def _next_chunk(self, size: int) -> bytes:
        """Read about `size` bytes. Stop before a tag, so that no tag of usual length is cut."""
        more = self._file.read(size)
        chunk = self._unread + more
        last_tag = chunk.rfind(b"<")
        end = last_tag if more and last_tag > 0 else len(chunk)
        self._unread = chunk[end:]
        return chunk[:end]

    def _too_large(self, limit: int, unit: str) -> TooLarge:
        return TooLarge(
            "The workbook cannot be read, because its formatting or one of its rows is too large. "
            "Technical detail: the limit is {limit:,} {unit} (exceeded in the workbook's internal "
            "file {part}).",
            limit,
            unit=unit,
            part=self._name,
        )


def require_unpacked_size(size_bytes: int) -> None:
    """Raise TooLarge if a workbook unpacks to more than the limit."""
    if size_bytes > limits.UNPACKED_BYTES:
        limit = limits.UNPACKED_BYTES // limits.MEGABYTE
        raise TooLarge(
            "The workbook is too large to read: without compression, its data is over {limit} MB.",
            limit,
        )


def _without_nuls(chunk: bytes) -> bytes:
    """Make the markup of UTF-16 text look the same as that of UTF-8."""
    return chunk.replace(b"\0", b"")
