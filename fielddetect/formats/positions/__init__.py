"""Lists of stations and their places. A new format is one module here and one entry in FORMATS."""

from __future__ import annotations

from typing import Protocol

from fielddetect.formats.positions import gsi, level_book, table, vector
from fielddetect.formats.source import Source
from fielddetect.model.places import PositionList


class PositionFormat(Protocol):
    """What the module of a format provides. It imports a library only inside `read`."""

    def recognise(self, source: Source) -> bool:
        """Whether the content is of this format. It is cheap, and raises nothing."""

    def read(self, source: Source, columns: str | None, need_names: bool) -> PositionList:
        """The positions in the file's own coordinates, as `read_positions` describes."""


# `table` takes anything, so it stays last.
FORMATS: tuple[PositionFormat, ...] = (vector, gsi, level_book, table)


def read_positions(
    source: Source, *, columns: str | None = None, need_names: bool = True
) -> PositionList:
    """Read a list of positions in the first format that recognises it.

    Parameters
    ----------
    source : Source
        The file, as `--stations` or `--candidates` names it.
    columns : str, optional
        The text of `--station-columns`.
    need_names : bool
        Drop rows without a name, and refuse a list that has none.

    Returns
    -------
    PositionList
        In file order, with repeated names kept. Degrees are not yet projected.
    """
    found = next(module for module in FORMATS if module.recognise(source))
    return found.read(source, columns, need_names)
