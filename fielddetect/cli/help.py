"""A command's help: the few options that a crew needs, then the rest in named groups."""

import sys
from collections.abc import Sequence
from typing import Any

import click

from fielddetect.cli import console
from fielddetect.model.options import option_help

Row = tuple[str, str]

# Each list must fit 24 lines, with its command's examples. A command without one shows all.
_FIRST = {
    "detect": "stations heights structures export report",
    "report": "output title note stations heights structures",
    "compare": "output stations heights before_heights fill export",
    "info": "kind columns units crs as_json",
    "reduce": "output stations heights utc_offset density",
    "edges": "name output upward detrend",
    "plan": "diameter depth size area width look_for output",
    "next": "count add avoid stations",
    "record": "journal port profile manual stations heights structures",
    "replay": "speed advises stations",
    "amend": "rename strike height note stations forget",
    "simulate": "output layout meter layout_from",
}
# The heading of a command's other options, as against those that commands share.
_OWN = {
    "detect": "Output",
    "compare": "The earlier visit, and output",
    "edges": "Filtering",
    "plan": "Noise, obstacles and output",
    "next": "Where to go",
    "record": "Links and guidance",
    "amend": "Other corrections",
    "simulate": "Bodies, noise and faults",
}
_TOPICS = {
    "Stations and meter readings": option_help("readings"),
    "The ground and the void": option_help("ground", "fill", "known", "walk"),
    "The search": option_help("search"),
    "Reading the file": option_help("table"),
}
_ALL = "fielddetect.all_help"


def _show_all(ctx: click.Context, _option: click.Parameter, asked: bool) -> None:
    if asked:
        ctx.meta[_ALL] = True
        console.say(ctx.get_help())
        ctx.exit()


_HELP_ALL = click.Option(
    ["--help-all"], is_flag=True, is_eager=True, expose_value=False, callback=_show_all
)


class ArgumentHelp(click.Argument):
    """An argument with a line in the help, which older releases of click do not offer."""

    def __init__(self, names: Sequence[str], text: str, **settings: Any) -> None:
        super().__init__(names, **settings)
        self.text = text


class CommandHelp(click.Command):
    """A terminal gets the few, which then cannot scroll away. A pipe gets all, to be searched."""

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        return [*super().get_params(ctx), _HELP_ALL]

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        first, groups = self._rows(ctx)
        with formatter.section("Options"):
            formatter.write_dl(first)
        if ctx.meta.get(_ALL) or not sys.stdout.isatty():
            for title, rows in groups.items():
                with formatter.section(title):
                    formatter.write_dl(rows)
        elif groups:
            formatter.write_paragraph()
            formatter.write_text(f"--help-all shows the rest: {'; '.join(groups).lower()}.")

    def _rows(self, ctx: click.Context) -> tuple[list[Row], dict[str, list[Row]]]:
        name = self.name or ""
        first = [
            (" ".join(one.get_usage_pieces(ctx)), one.text)
            for one in self.params
            if isinstance(one, ArgumentHelp)
        ]
        rows = {
            one.name: row
            for one in self.params
            if isinstance(one, click.Option) and (row := one.get_help_record(ctx))
        }
        few = _FIRST[name].split() if name in _FIRST else list(rows)
        first += [rows.pop(option) for option in few if option in rows]
        own = _OWN.get(name, "Output")
        groups: dict[str, list[Row]] = {title: [] for title in (own, *_TOPICS)}
        for option, row in rows.items():
            groups[next((title for title in _TOPICS if option in _TOPICS[title]), own)].append(row)
        return first, {title: group for title, group in groups.items() if group}
