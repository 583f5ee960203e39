"""Units as people spell them, in a column's name or beside a number."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache

from fielddetect.model.units import METRES_PER_FOOT, METRES_PER_US_FOOT, MGAL_PER_UNIT


class Quantity(Enum):
    GRAVITY = auto()  # counted in mGal
    LENGTH = auto()  # in metres
    ANGLE = auto()  # in degrees
    MAGNETIC = auto()  # in nT
    OTHER = auto()


@dataclass(frozen=True)
class Unit:
    """A unit and its size in the quantity's own unit, or None if the spelling leaves that open."""

    symbol: str
    quantity: Quantity
    size: float | None


MGAL = Unit("mGal", Quantity.GRAVITY, MGAL_PER_UNIT["mgal"])
UGAL = Unit("µGal", Quantity.GRAVITY, MGAL_PER_UNIT["ugal"])
GU = Unit("gu", Quantity.GRAVITY, MGAL_PER_UNIT["gu"])
METRE = Unit("m", Quantity.LENGTH, 1.0)
DEGREE = Unit("degrees", Quantity.ANGLE, 1.0)
# Minutes, or minutes and seconds, written as if they were decimals. `angles` unpacks them.
PACKED_SECONDS = Unit("DD.MMSS", Quantity.ANGLE, 1.0)
PACKED_MINUTES = Unit("DDMM.mm", Quantity.ANGLE, 1.0)
NANOTESLA = Unit("nT", Quantity.MAGNETIC, 1.0)
_UNCLEAR = Unit("an unclear unit", Quantity.GRAVITY, None)

_PER_S2 = r"(?:[/_ ]s(?:ec)?\^?2|[ ._*·]?s\^?-2|/s/s|s2)"
_TEN_TO_MINUS = r"(?:10\^?|1e)-0?"
# The first match counts, so a spelling comes before any that it contains.
_SPELLINGS = (
    (r"[mu]gal ?(?:/|per)[ _]?\w+|eotvos|%|percent", Unit("a ratio", Quantity.OTHER, None)),
    (rf"{_TEN_TO_MINUS}5 ?m{_PER_S2}", MGAL),
    (rf"{_TEN_TO_MINUS}6 ?m{_PER_S2}", GU),
    (rf"{_TEN_TO_MINUS}8 ?m{_PER_S2}", UGAL),
    (rf"(?:0[.,]0*1|1/10+|[x*] ?10+|{_TEN_TO_MINUS}\d) ?(?:[mu]?gal|m{_PER_S2})", _UNCLEAR),
    (r"[mu]gal ?[x*] ?10+", _UNCLEAR),
    (r"(?:m|mill?i)[ _-]?gal(?:s|es)?|мгал", MGAL),
    (r"(?:u|mu|mi[ck]ro)[ _-]?gal(?:s|es)?|мкгал", UGAL),
    (rf"um{_PER_S2}|g\.?u\.?|gravity[ _]units?", GU),
    (rf"nm{_PER_S2}", Unit("nm/s²", Quantity.GRAVITY, 1e-4)),
    (rf"m{_PER_S2}", Unit("m/s²", Quantity.GRAVITY, 1e5)),
    # A lone "Gal" is far more often a µGal whose µ was lost in saving than a true Gal.
    (r"gals?", _UNCLEAR),
    (r"nt|nanoteslas?|gammas", NANOTESLA),
    (r"dms|d+\W?mm\W?ss+(?:\.s+)?", PACKED_SECONDS),
    (r"ddm|dmm|d+\W?mm+(?:\.m+)?", PACKED_MINUTES),
    (r"km|kilomet(?:er|re|ro)s?", Unit("km", Quantity.LENGTH, 1000.0)),
    (r"cm|centimet(?:er|re|ro)s?", Unit("cm", Quantity.LENGTH, 0.01)),
    (r"mm|millimet(?:er|re|ro)s?", Unit("mm", Quantity.LENGTH, 0.001)),
    (
        r"us[ _]?(?:survey[ _])?f(?:ee|oo)?t|ft[ _]?us",
        Unit("US ft", Quantity.LENGTH, METRES_PER_US_FOOT),
    ),
    (r"ft|feet|foot", Unit("ft", Quantity.LENGTH, METRES_PER_FOOT)),
    (r"yd|yards?", Unit("yd", Quantity.LENGTH, 0.9144)),
    (r"mi|miles?", Unit("miles", Quantity.LENGTH, 1609.344)),
    (r"m|met(?:er|re|ro)s?|m\.?a\.?s\.?l\.?|msnm|(?<![^\W\d_])[м米](?![^\W\d_])", METRE),
    (r"°|deg(?:rees?|res?)?|dd|grados|stupne", DEGREE),
)
_PATTERNS = tuple((re.compile(rf"(?<![a-z])(?:{s})(?![a-z])"), unit) for s, unit in _SPELLINGS)


def fold(text: str) -> str:
    """Lower case without accents, µ as u, and a space between the words of CamelCase."""
    text = text.replace("Âµ", "µ").replace("Î¼", "µ")  # UTF-8 once opened as Windows-1252
    text = unicodedata.normalize("NFKD", text.replace("º", "°")).replace("−", "-")
    text = "".join(letter for letter in text if not unicodedata.combining(letter))
    text = re.sub(r"(?i)[μµ](?=gal|m)", " u", text)
    text = re.sub(r"([mu])Gal", r" \1gal", text)
    text = re.sub(r"(?<![a-zA-Z])nT", "nt", text)
    return re.sub(r"(?<=[a-z])(?=[A-Z])|\s+", " ", text).casefold()


def split_unit(name: str) -> tuple[str, Unit | None]:
    """A name, folded and without its unit, and that unit."""
    folded = fold(name)
    for pattern, unit in _PATTERNS:
        if pattern.search(folded):
            return pattern.sub(" ", folded), unit
    return folded, None


@lru_cache(maxsize=256)
def unit_named(text: str) -> Unit | None:
    """The unit, if the text is nothing but a unit."""
    folded = fold(text).strip(" ()[]")
    return next((unit for pattern, unit in _PATTERNS if pattern.fullmatch(folded)), None)


def units_declared(prose: str) -> set[Unit]:
    """Units that a title or comment declares ("in µGal"), not those of a figure ("5 µGal")."""
    folded = fold(prose)
    return {
        unit
        for pattern, unit in _PATTERNS
        if unit.size is not None
        for match in pattern.finditer(folded)
        if not folded[: match.start()].rstrip()[-1:].isdigit()
        and not re.search(rf"^{_PER_S2}", folded[match.end() :])
    }
