"""From an examined file to its report on disk."""

from __future__ import annotations

import hashlib
from pathlib import Path
from typing import TYPE_CHECKING

from fielddetect.acquisition.journal import read_journal
from fielddetect.formats.source import Copied, PathLike, is_journal
from fielddetect.inputs.notebook import typed_heights
from fielddetect.model.options import Options
from fielddetect.reduction.locating.names import StationLabel, key_of
from fielddetect.report.page.document import Input, report_html
from fielddetect.workflows.outputs import write_text

if TYPE_CHECKING:
    from fielddetect.workflows.compare import Compared
    from fielddetect.workflows.detect import Examined


def write_report(
    examined: Examined, path: PathLike, *, title: str | None = None, note: str | None = None
) -> None:
    """One HTML file that needs nothing else. The same input gives the same bytes."""
    source, loaded = examined.analysis.findings.source, examined.loaded
    html = report_html(
        examined.analysis,
        loaded.options,
        inputs=_inputs(source, loaded.options),
        repeats=loaded.reduction.repeats if loaded.reduction else None,
        known=examined.known,
        heights_m=_typed_heights_m(source),
        title=title,
        note=note,
    )
    write_text(path, html, [source, *loaded.options.files])


def write_comparison(
    compared: Compared, path: PathLike, *, title: str | None = None, note: str | None = None
) -> None:
    """As `write_report`, for a change."""
    both, after = (compared.before, compared.after), compared.after
    inputs = (file for one in both for file in _inputs(one.survey.source, one.options))
    html = report_html(
        compared.analysis,
        after.options,
        inputs=list(dict.fromkeys(inputs)),
        repeats=after.reduction.repeats if after.reduction else None,
        known=compared.known,
        title=title,
        note=note,
        before=compared.difference.before,
    )
    write_text(
        path, html, [name for one in both for name in (one.survey.source, *one.options.files)]
    )


def _typed_heights_m(source: str) -> dict[str, float]:
    notebook = read_journal(source).notebook if is_journal(source) else ()
    typed = {key_of(text): text for entry in notebook for text in (entry.line, entry.station or "")}
    return {
        str(StationLabel(typed[peg.line], typed[peg.station])): height
        for peg, height in typed_heights(notebook).items()
    }


def _inputs(source: str, options: Options) -> list[Input]:
    # An option may name a part of a file.
    copies = [name.source for name in options.files if isinstance(name, Copied)]
    named = dict.fromkeys(options.files).keys() - {copy.name for copy in copies}
    return [
        *map(_on_disk, filter(None, [source])),
        *(file for file in map(_on_disk, sorted(named)) if file.sha256),
        *(
            Input(copy.name, len(copy.data), hashlib.sha256(copy.data).hexdigest(), is_copy=True)
            for copy in copies
        ),
    ]


def _on_disk(name: str) -> Input:
    """The checksum is of the bytes as stored, so that sha256sum gives the same."""
    try:
        if not Path(name).is_file():
            return Input(name)
        with Path(name).open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        return Input(name, Path(name).stat().st_size, digest)
    except OSError:
        return Input(name)
