"""What a crew has said of a site, kept in its journal: the options, and a copy of each file.

The copy is what counts, so a journal gives one answer on every laptop, and another site's file of
the same name is never taken for its own. Only `record`, `amend` and `next --add` put a new
copy in.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from dataclasses import replace

from fielddetect.acquisition.journal import Journal
from fielddetect.formats.calibration import calibration_path, read_calibration
from fielddetect.formats.holes import read_holes
from fielddetect.formats.levelling import read_heights
from fielddetect.formats.positions import read_positions
from fielddetect.formats.sidecars import exists, packed, paths_beside, sidecars_of
from fielddetect.formats.source import Copied, Source, load, parts_of
from fielddetect.geometry import map_tables, projection
from fielddetect.inputs.journals import SIDECARS
from fielddetect.inputs.opening import read_dem
from fielddetect.inputs.structures import read_drawing
from fielddetect.model.errors import InputError
from fielddetect.model.options import FILE_OPTIONS, Options, as_typed, flag_of
from fielddetect.reduction.locating.tied import check_tie

# A bad file is better refused now than at the verdict. One without a line here is only copied.
_READERS: dict[str, Callable[[str, Options], object]] = {
    "stations": lambda name, said: read_positions(load(name), columns=said.station_columns),
    "heights": lambda name, said: read_heights(load(name), map_tables.bare_unit_m(said.crs)),
    "calibration": lambda name, _: read_calibration(name),
    "structures": lambda name, _: read_drawing(name),
    "known": lambda name, _: read_drawing(name),
    "holes": lambda name, _: read_holes(load(name)),
    "avoid": lambda name, _: read_drawing(name),
    "dem": lambda name, _: read_dem(name),
}

# A file that is still being saved is left for the next look.
SETTLED_S = 1.0


class SiteCopies:
    """The files of a site on their way into its journal.

    Files given now must be readable now. One that the journal named before may be gone.
    """

    def __init__(self, options: Options, given: Options) -> None:
        self.options = options
        if given.crs:
            projection.is_geographic(given.crs)
        self._sources: dict[str, Source] = {}
        for option, name in options.named_files.items():
            if isinstance(name, Copied):
                self._sources[option] = name.source
            elif getattr(given, option):
                self._sources[option] = self._checked(option)
        if given.tie and (pegs := self._sources.get("stations")):
            check_tie(given.tie, read_positions(pegs, columns=options.station_columns))
        self._stamps = {option: self._modified(option) for option in options.named_files}

    def keep(self, journal: Journal) -> None:
        for option, source in self._sources.items():
            _keep(journal, option, source)

    def refresh(self, journal: Journal, warn: Callable[[str], None]) -> bool:
        """Pegs are levelled and sketches grow while the meter is at work. True if a file changed."""
        changed = False
        for option, before in self._stamps.items():
            stamp = self._modified(option)
            if stamp is None or stamp == before or abs(time.time() - stamp) < SETTLED_S:
                continue
            self._stamps[option] = stamp
            try:
                changed |= _keep(journal, option, self._checked(option))
            except InputError as error:
                what = "positions stay" if option == "stations" else f"{flag_of(option)} stays"
                warn(f"The earlier {what} in use. {error}")
        return changed

    def _path(self, option: str) -> str:
        name = str(getattr(self.options, option))
        return calibration_path(name) if option == "calibration" else name

    def _checked(self, option: str) -> Source:
        source = load(self._path(option))
        source = replace(source, sidecars=sidecars_of(source))
        if read := _READERS.get(option):
            read(Copied(getattr(self.options, option), source), self.options)
        return source

    def _modified(self, option: str) -> float | None:
        try:
            path = self._path(option)
            parts = [*parts_of(path), *filter(exists, paths_beside(path))]
            return max(part.stat().st_mtime for part in parts)
        except (OSError, ValueError):
            return None


def amend_site(journal: Journal, given: Options, forget: Iterable[str]) -> list[str]:
    """Tell a journal something new of its site, or withdraw it, uncommitted. Says what was done."""
    before = journal.last_setup()
    options = given.over(before.options.without(forget))
    options.check_contrast()
    if not given.stated and options == before.options:
        return []
    copies = SiteCopies(options, given)
    journal.begin(replace(before, options=options))
    copies.keep(journal)
    gone = {k: v for k, v in before.options.stated.items() if k not in options.stated}
    return [
        *(f"Withdrawn: {as_typed(*one)}." for one in gone.items()),
        *(
            f"Kept{', with a copy of the file' * (name in FILE_OPTIONS)}: {as_typed(name, value)}."
            for name, value in given.stated.items()
        ),
    ]


def _keep(journal: Journal, option: str, source: Source) -> bool:
    is_new = journal.keep_file(option, Source(source.name, source.data))
    if source.sidecars or journal.file(option + SIDECARS):
        beside = Source(source.name, packed(source.sidecars or {}))
        is_new |= journal.keep_file(option + SIDECARS, beside)
    return is_new
