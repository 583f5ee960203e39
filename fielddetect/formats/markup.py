"""XML to a tree, with no namespaces, and with no entity that could fetch or swell."""

from __future__ import annotations

import re
from contextlib import suppress
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from fielddetect.formats.source import ascii_start, characters
from fielddetect.model.errors import InputError

MAX_ELEMENTS = 2_000_000  # which take about 600 MB as a tree
_DECLARED = re.compile(rb"""<\?xml[^>]*encoding=["']([\w-]+)""")
_ROOT = re.compile(r"\s*(?:<[?!][^<]*)*<(?:\w+:)?(\w+)")


def root_name(data: bytes) -> str:
    """The name of the outermost element, or nothing if this is no XML."""
    start = ascii_start(data, 8192).decode("latin-1")
    found = _ROOT.match(re.sub(r"(?s)<!--.*?-->", "", start))
    return found[1].lower() if found else ""


def parse(name: str, data: bytes) -> Element:
    """Prefixes are dropped, not resolved, since exports often fail to declare theirs."""
    builder, parser, count = TreeBuilder(), expat.ParserCreate(), 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        if (count := count + 1) > MAX_ELEMENTS:
            problem = f"the file has over {MAX_ELEMENTS:,} elements, the limit. Split it by site."
            raise InputError.at(name, None, problem)
        builder.start(_local(tag), {_local(key): value for key, value in attributes.items()})

    def refuse(*_: object) -> None:
        problem = "the XML declares entities, which are not read. Export it again without them."
        raise InputError.at(name, parser.CurrentLineNumber, problem)

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda tag: builder.end(_local(tag))
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse
    try:
        parser.Parse(_text(data).strip("\ufeff\x00\x1a \t\r\n"), True)
    except (expat.ExpatError, UnicodeError):
        problem = "the XML is cut off or damaged. Export it again."
        raise InputError.at(name, parser.CurrentLineNumber, problem) from None
    return builder.close()


def _local(name: str) -> str:
    return name.rpartition(":")[2]


def _text(data: bytes) -> str:
    """An editor may save UTF-8 under an old declaration, so that is tried first."""
    declared = _DECLARED.match(data)
    for encoding in (
        ("utf-8", declared[1].decode()) if declared and b"\x00" not in data[:99] else ()
    ):
        with suppress(ValueError, LookupError):
            return data.decode(encoding)
    return characters(data)[0]
