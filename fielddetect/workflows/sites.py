"""From the outcomes of many files to ranked sites, and their overview on disk."""

from __future__ import annotations

from collections.abc import Sequence

from fielddetect.model.options import Options
from fielddetect.model.sites import Site, ranked
from fielddetect.report.folders import site_names, without_folders
from fielddetect.workflows.batch import Failure, Success, Wanted, find_in_files
from fielddetect.workflows.outputs import check_report, write_text

Outcomes = Sequence[Success | Failure]


def sites_of(paths: Sequence[str], outcomes: Outcomes, options: Options) -> list[Site]:
    """In the order of the files."""
    return [
        Site(name=name, source=path, findings=one.findings, ground=one.ground)
        if isinstance(one, Success)
        else Site(name=name, source=path, error=without_folders(one.error, [path, *options.files]))
        for path, name, one in zip(paths, site_names(paths), outcomes, strict=True)
    ]


def inputs_of(paths: Sequence[str], outcomes: Outcomes, options: Options) -> list[str]:
    """Every file that was read, which no output may replace."""
    kept = (name for one in outcomes if isinstance(one, Success) for name in one.files)
    return [*paths, *options.files, *kept]


def write_overview(
    sites: Sequence[Site],
    outcomes: Outcomes,
    path: str,
    inputs: Sequence[str],
    title: str | None,
    note: str | None,
) -> None:
    from fielddetect.report.page.overview import overview_html

    pages = {
        site.name: one.first_page
        for site, one in zip(sites, outcomes, strict=True)
        if isinstance(one, Success)
    }
    write_text(path, overview_html(sites, pages, title, note), inputs)


def rank_files(
    paths: Sequence[str], options: Options, output: str | None, title: str | None, note: str | None
) -> list[Site]:
    """All in this process, since a worker would run the caller's script again."""
    if output is not None:
        check_report(output, [*paths, *options.files])
    wanted = Wanted(ground=True, first_page=output is not None)
    outcomes = list(find_in_files(paths, options, lambda done, total: None, wanted, cores=1))
    sites = sites_of(paths, outcomes, options)
    if output is not None:
        write_overview(sites, outcomes, output, inputs_of(paths, outcomes, options), title, note)
    return ranked(sites)
