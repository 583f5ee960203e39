"""Reports, exports and JSON."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from fielddetect.api.arguments import (
    as_options,
    as_path,
    as_paths,
    as_source,
    check_texts,
    takes,
    wrong,
)
from fielddetect.formats.source import PathLike
from fielddetect.model.findings import Findings, Target
from fielddetect.model.frames import with_frame, with_plain_crs
from fielddetect.model.options import DETECT_OPTIONS
from fielddetect.model.plans import Advice, Plan
from fielddetect.model.sites import Site
from fielddetect.model.survey import Survey
from fielddetect.reduction.result import Reduction


@takes(DETECT_OPTIONS)
def write_report(
    source: Survey | Reduction | PathLike,
    output: PathLike,
    *,
    title: str | None = None,
    note: str | None = None,
    **options: Any,
) -> Findings:
    """Examine a survey, and write the report to hand over: one offline HTML file.

    Parameters
    ----------
    source : Survey, Reduction or path
        The survey, not its findings: the report draws the readings too. Only
        from a path can it record every file and option that was used.
    output : path
        The file to write. Its name ends in .html.
    title : str, optional
        The site's name. Default: the file's.
    note : str, optional
        Your own words, shown under the verdict.

    Returns
    -------
    Findings
        What the report tells, as `detect` gives it.
    """
    from fielddetect.workflows import report
    from fielddetect.workflows.detect import examine_source
    from fielddetect.workflows.outputs import check_report

    source, path, chosen = as_source(source), as_path("output", output), as_options(options)
    check_texts(title=title, note=note)
    check_report(path, chosen.files)
    examined = examine_source(source, chosen)
    report.write_report(examined, path, title=title, note=note)
    return with_plain_crs(examined.analysis.findings)


@takes(DETECT_OPTIONS)
def rank_sites(
    paths: Iterable[PathLike],
    output: PathLike | None = None,
    *,
    title: str | None = None,
    note: str | None = None,
    **options: Any,
) -> list[Site]:
    """Examine many surveys, each a site of its own, and put the most urgent first.

    Parameters
    ----------
    paths : list of paths
        A file that cannot be read raises nothing: it is listed, with its `error`.
    output : path, optional
        Where to write the coordinator's overview. Its name ends in .html.
    title, note : str, optional
        The overview's name, and your own words under it.

    Returns
    -------
    list of Site
        `export` takes it, for the targets or for the surveyed areas.
    """
    from fielddetect.workflows.sites import rank_files

    is_list = isinstance(paths, Iterable) and not isinstance(paths, str)
    files = [as_path("Each file", path) for path in paths] if is_list else []
    if not files:
        raise wrong("paths", "a list of one path or more", paths)
    check_texts(title=title, note=note)
    sites = rank_files(files, as_options(options), as_paths(output=output)["output"], title, note)
    return [replace(site, findings=with_plain_crs(site.findings)) for site in sites]


def export(findings: Findings | Iterable[Findings] | Iterable[Site], output: PathLike) -> None:
    """Write targets for a map, a handheld or a spreadsheet.

    Parameters
    ----------
    findings : Findings, or several, or what `rank_sites` returns
        An inconclusive survey clears no ground, though it adds no target.
    output : path
        Its ending chooses the format: .geojson, .kml, .gpx or .csv. All but
        CSV need a survey that has a place on the globe. A survey's own file
        and a station list with heights are never replaced. For sites, .areas
        before the ending writes the surveyed areas with their verdicts.
    """
    from fielddetect.workflows.export import check_format, export, export_areas, is_of_areas
    from fielddetect.workflows.outputs import spare_levelled_list

    given = list(findings) if isinstance(findings, Iterable) else [findings]
    sites = [replace(s, findings=with_frame(s.findings)) for s in given if isinstance(s, Site)]
    surveys = [with_frame(one) for one in given if isinstance(one, Findings)]
    if not given or len(given) not in (len(sites), len(surveys)):
        raise wrong("findings", "what detect returns, or a list of those", findings)
    path = as_path("output", output)
    check_format(path)
    if Path(path).is_file():
        # Findings do not name the station list behind them.
        spare_levelled_list(path)
    sources = [one.source for one in sites or surveys]
    if sites and is_of_areas(path):
        export_areas(sites, path, sources)
    else:
        export(surveys or [site.findings for site in sites if site.findings], path, sources)


def to_dict(
    result: Findings | Target | Reduction | Plan | Advice, *, explain: bool = False
) -> dict[str, Any]:
    """A result as the object that its command prints with `--json`.

    Parameters
    ----------
    result : Findings, Target, Reduction, Plan or Advice
        A reduction's object lacks `output`, since no file was written.
    explain : bool
        Keep the `steps` of findings, as `--explain` does.

    Returns
    -------
    dict
        Of JSON's own types, rounded as printed. What is not finite is None.
    """
    from fielddetect.report import plans, records

    record: object
    match result := with_frame(result):
        case Findings():
            record = records.findings_record(result, explain=explain)
        case Reduction():
            record = records.reduction_record(result)
        case Advice():
            record = plans.advice_record(result)
        case Plan():
            record = plans.plan_record(result)
        case Target():
            record = result
        case _:
            raise wrong("result", "a Findings, Target, Reduction, Plan or Advice", result)
    return dict(records.plain(record))
