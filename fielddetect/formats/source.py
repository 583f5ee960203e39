"""A file's bytes, unpacked and bounded, and the lines of text that they hold.

Binary grids and journals are told here by their first bytes, since they are not loaded as others are.
"""

from __future__ import annotations

import codecs
import gzip
import io
import lzma
import os
import re
import struct
import unicodedata
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

from fielddetect.formats import account
from fielddetect.model.errors import InputError

PathLike = str | os.PathLike[str]

_SIGNATURE_BYTES = 20  # enough to tell a binary grid
GEOSOFT_COMPRESSED = 1024  # added to a Geosoft grid's element size

_GRID_SIGNATURES = {
    "geotiff": (b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+"),
    "netcdf": (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF\r\n\x1a\n"),
    "surfer-6-binary": (b"DSBB",),
    "surfer-7": (b"DSRB",),
}

# Far above any survey (100,000 stations take 5 MB), and within a small laptop's memory.
MAX_FILE_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 100_000_000
MAX_GRID_BYTES = 250_000_000  # a binary grid of the most nodes, in double precision
MAX_LINES = 2_000_000
MAX_LINE_CHARACTERS = 200_000  # a grid may hold a whole row on one line

SQLITE = b"SQLite format 3\x00"
_GZIP, _XZ, _ZIP = b"\x1f\x8b", b"\xfd7zXZ\x00", b"PK\x03\x04"
_COMPOUND, _SHAPEFILE = b"\xd0\xcf\x11\xe0", b"\x00\x00\x27\x0a\x00\x00\x00\x00"
# UTF-32 comes first, since its mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE = 4096
_CHUNK = 1 << 20
# Random bytes hold one control character in ten; text holds next to none.
_MAX_CONTROL_SHARE = 0.05
_CONTROLS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]")
# A log that is emptied while open, or loses power, is filled with zeros. Wide text has up to three.
_LEADING_NULS, _NUL_RUN = re.compile(rb"\A\x00{4,}"), re.compile(r"\x00{4,}")
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\ufeff\u200b\u200e\u200f]")
_STRAY_BYTES = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}


@dataclass(frozen=True)
class Source:
    """A file's name as the user gave it, and its content after unpacking."""

    name: str
    data: bytes
    # Of a copy: each file that lay beside it, by name. None leaves them to the disk.
    sidecars: dict[str, bytes] | None = None

    @property
    def is_zip(self) -> bool:
        """Whether the content is a zip archive, as an xlsx workbook is."""
        return self.data.startswith(_ZIP)

    @property
    def is_workbook(self) -> bool:
        """Whether it is packed as xlsx, ods and xls workbooks are, and so is no text."""
        return self.data.startswith((_ZIP, _COMPOUND))


class Copied(str):
    """A file's name, with a journal's copy of that file. `load` gives the copy.

    So whatever loads the file that an option names works on a journal that has travelled alone.
    """

    __slots__ = ("source",)
    source: Source

    def __new__(cls, name: str, source: Source) -> Copied:
        copied = super().__new__(cls, name)
        copied.source = source
        return copied

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        # The workers of a search get the options but load no file, and a grid may be large.
        return str, (str(self),)


@dataclass(frozen=True)
class Text:
    """Lines without their ends: line n of the file is `lines[n - 1]`."""

    lines: tuple[str, ...]
    unfinished: bool  # the last line has no end, so it may have been cut off
    notes: tuple[str, ...] = ()


def load(path: PathLike) -> Source:
    """Read a file, and unpack it if it is gzip or xz."""
    if isinstance(path, Copied):
        return path.source
    name = os.fspath(path)
    data = _unpack(name, _read(name))
    if not data:
        raise InputError.at(name, None, "the file is empty. Export or copy it again.")
    return Source(name, _with_parts(name, data) if data.startswith(_SHAPEFILE) else data)


def parts_of(name: str) -> list[Path]:
    """The file, and for a shapefile the others that lie beside it and belong to it."""
    path = Path(name)
    if path.suffix.lower() != ".shp":
        return [path]
    kinds = (".shx", ".dbf", ".prj", ".cpg")
    found = (filter(Path.is_file, map(path.with_suffix, (k, k.upper()))) for k in kinds)
    return [path, *filter(None, (next(one, None) for one in found))]


def refuse_link(sidecar: Path, owner: PathLike) -> None:
    """A link may lead anywhere. It passes only if it follows its owner's, to that file's own."""
    if not sidecar.is_symlink():
        return
    target, home = sidecar.resolve(), Path(owner).resolve()
    ending = sidecar.name.removeprefix(Path(owner).stem)
    if target != home.with_name(home.stem + ending):
        problem = "this is a link to a file that was not named. Put a copy in its place."
        raise InputError.at(str(sidecar), None, problem)


def _with_parts(name: str, data: bytes) -> bytes:
    """A shapefile as one zip archive, so that a copy of it is whole. Like files give like bytes."""
    path, *others = parts_of(name)
    if path.suffix.lower() != ".shp":
        raise InputError.at(name, None, "this is a part of a shapefile. Name its .shp file.")
    for part in others:
        refuse_link(part, path)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for part in (path, *others):
            member = zipfile.ZipInfo(part.name.encode(errors="replace").decode())
            member.create_system = 0
            archive.writestr(member, data if part == path else _read(str(part)))
    return packed.getvalue()


def decode(source: Source) -> Text:
    """The source as lines of text, whatever its encoding and line ends."""
    text, notes = characters(_LEADING_NULS.sub(b"", source.data))
    # Loggers and DOS pad the end of a file.
    text = _INVISIBLE.sub("", text.rstrip("\x00\x1a"))
    text, gaps = _NUL_RUN.subn("\x00", text)
    if gaps:
        notes += ("The file holds runs of NUL bytes, where text may be lost. Check it for gaps.",)
    # macOS may write an accent apart from its letter, which would make one station two.
    text = unicodedata.normalize("NFC", text)
    start = text[:_SAMPLE]
    if len(_CONTROLS.findall(start)) > max(2, _MAX_CONTROL_SHARE * len(start)):
        problem = "this is not a text file or an xlsx workbook. Save it as CSV or xlsx."
        raise InputError.at(source.name, None, problem)
    # A space, so that the digits on both sides of lost bytes do not join into one number.
    text = _CONTROLS.sub(" ", text)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > MAX_LINES:
        problem = f"the file has more than {MAX_LINES:,} lines, the limit. Split it by site."
        raise InputError.at(source.name, None, problem)
    lines = text.removesuffix("\n").split("\n")
    for number, line in enumerate(lines, 1):
        if len(line) > MAX_LINE_CHARACTERS:
            raise InputError.at(
                source.name,
                number,
                f"the line is longer than {MAX_LINE_CHARACTERS:,} characters, the limit. "
                "Save the file with one station on each line.",
            )
    return Text(tuple(lines), not text.endswith("\n"), notes)


def characters(data: bytes) -> tuple[str, tuple[str, ...]]:
    """The bytes as text in their likeliest encoding, and a note if that is a guess."""
    if encoding := _wide_encoding(data):
        account.decoded(encoding.upper())
        return data.decode(encoding, "replace"), ()
    try:
        text = data.decode()
    except UnicodeDecodeError:
        pass
    else:
        account.decoded("UTF-8")
        return text, ()
    from fielddetect.formats import code_pages

    sample = b" ".join(re.findall(rb"[\x80-\xff]+", data[: 256 * _SAMPLE]))
    valid = len(sample.decode(errors="ignore").replace(" ", "").encode())
    page = code_pages.likeliest(data[: 256 * _SAMPLE])
    # Many a Chinese or Korean character is valid UTF-8 by chance.
    is_chance = page in code_pages.DOUBLE_BYTE and "\ufffd" not in data.decode(page, "replace")
    is_chance &= max(sample.decode(errors="ignore"), default="") > "\u017f"  # past Latin
    if 2 * valid >= len(sample.replace(b" ", b"")) > 0 and not is_chance:
        account.decoded("UTF-8 and Windows-1252")
        text = data.decode(errors="surrogateescape").translate(_STRAY_BYTES)
        return text, ("Some letters are not UTF-8 like the rest; they are read as Windows-1252.",)
    account.decoded(code_pages.NAMES[page])
    # The signs that carry meaning, µ and °, are the same in all of these code pages.
    alike = {sample.decode(other, "replace") for other in (page, "cp1252", "cp1250", "cp1251")}
    if sample and len(alike) == 1:
        return data.decode(page, "replace"), ()
    note = (
        f"The text is not UTF-8, and is read as {code_pages.NAMES[page]}. "
        "If names look wrong, save the file as UTF-8."
    )
    return data.decode(page, "replace"), (note,)


def open_zip(source: Source) -> zipfile.ZipFile:
    """The source as a zip archive that is small enough to unpack."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(source.data))
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise _damaged(source.name) from None
    # The stated sizes can be trusted, because zipfile reads no further.
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise _too_large(source.name, "unpacks to", MAX_UNPACKED_BYTES)
    return archive


def ascii_start(data: bytes, size: int) -> bytes:
    """The ASCII of so many first bytes, whatever the width of character and the byte-order mark."""
    return data[:size].replace(b"\x00", b"").lstrip(b"\xef\xbb\xbf\xfe\xff")


def is_journal(path: str) -> bool:
    """Asked before `load`, since a journal is read in place."""
    try:
        if not Path(path).is_file():
            return False
        with Path(path).open("rb") as file:
            return file.read(len(SQLITE)) == SQLITE
    except OSError:
        return False


def binary_grid(data: bytes) -> str | None:
    """The name of the binary grid format that begins with these bytes, if any does."""
    for name, marks in _GRID_SIGNATURES.items():
        if data.startswith(marks):
            return name
    if len(data) < _SIGNATURE_BYTES:
        return None
    # Geosoft has no mark, but no text begins with small integers in these places.
    size, sign, _, _, sense = struct.unpack_from("<5i", data)
    is_size = size & ~GEOSOFT_COMPRESSED in (1, 2, 4, 8)
    return "geosoft-grd" if is_size and 0 <= sign <= 3 and 1 <= abs(sense) <= 4 else None


def _read(name: str) -> bytes:
    path = Path(name)
    try:
        if path.is_dir():
            raise InputError.at(name, None, "this is a folder. Name a file in it.")
        with path.open("rb") as file:
            # A pipe has no size to ask for, and gives 0.
            return _bounded(name, file, "holds", MAX_FILE_BYTES, path.stat().st_size)
    except FileNotFoundError:
        raise InputError.at(name, None, "there is no such file. Check its name.") from None
    except OSError as error:
        problem = f"the file cannot be read ({error.strerror}). Check that it is yours to open."
        raise InputError.at(name, None, problem) from None


def _unpack(name: str, data: bytes) -> bytes:
    if not data.startswith((_GZIP, _XZ)):
        return data
    packed = io.BytesIO(data)
    try:
        with gzip.open(packed) if data.startswith(_GZIP) else lzma.open(packed) as file:
            return _bounded(name, file, "unpacks to", MAX_UNPACKED_BYTES)
    except (EOFError, OSError, zlib.error, lzma.LZMAError):
        raise _damaged(name) from None


def _bounded(name: str, file: io.BufferedIOBase, verb: str, limit: int, size: int = 0) -> bytes:
    content = io.BytesIO()
    content.write(file.read(_SIGNATURE_BYTES))
    if binary_grid(content.getvalue()):
        limit = MAX_GRID_BYTES
    while max(size, content.tell()) <= limit:
        if not content.write(file.read(_CHUNK)):
            return content.getvalue()
    raise _too_large(name, verb, limit)


def _damaged(name: str) -> InputError:
    return InputError.at(name, None, "the archive is cut off or damaged. Copy it again.")


def _too_large(name: str, verb: str, limit: int) -> InputError:
    problem = f"the file {verb} more than {limit / 1e6:g} MB, the limit. Split it by site."
    return InputError.at(name, None, problem)


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows as a zero beside each digit.
    start = re.sub(rb"(?:\x00\x00){2,}", b"", data[:_SAMPLE]).rstrip(b"\x00")
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
