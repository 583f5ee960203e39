"""A command's help: the few options that a crew needs, then the rest in named groups."""

import sys
from functools import cache
from typing import Annotated, Any

import typer
from typer.core import TyperArgument, TyperCommand, TyperGroup

from fielddetect.cli import console
from fielddetect.model.errors import InputError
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


class CommandHelp(TyperCommand):
    """A terminal gets the few, which then cannot scroll away. A pipe gets all, to be searched."""

    def get_params(self, ctx: Any) -> list[Any]:
        return [*super().get_params(ctx), _help_all()]

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """The parser keeps only the last of an option, which would lose a height or a note."""
        if self.name == "amend":
            given = self.make_parser(ctx).parse_args(list(args))[2]
            for one in given:
                if one.nargs > 1 and given.count(one) > 1:
                    raise InputError(
                        f"Nothing was changed: {one.opts[0]} is given more than once. Run amend"
                        " once for each."
                    )
        return super().parse_args(ctx, args)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [
            "[OPTIONS]",
            *(_argument_name(one) for one in self.params if isinstance(one, TyperArgument)),
        ]

    def format_options(self, ctx: Any, formatter: Any) -> None:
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

    def _rows(self, ctx: Any) -> tuple[list[Row], dict[str, list[Row]]]:
        name = self.name or ""
        first = [
            (_argument_name(one), one.help or "")
            for one in self.params
            if isinstance(one, TyperArgument)
        ]
        # Older releases of typer escape "[required]" for rich, which does not print this.
        rows = {
            one.name: (row[0], row[1].replace(r"\[", "["))
            for one in self.params
            if not isinstance(one, TyperArgument) and (row := one.get_help_record(ctx))
        }
        few = _FIRST[name].split() if name in _FIRST else list(rows)
        first += [rows.pop(option) for option in few if option in rows]
        own = _OWN.get(name, "Output")
        groups: dict[str, list[Row]] = {title: [] for title in (own, *_TOPICS)}
        for option, row in rows.items():
            groups[next((title for title in _TOPICS if option in _TOPICS[title]), own)].append(row)
        return first, {title: group for title, group in groups.items() if group}


class ProgramHelp(TyperGroup):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        """A line a command, where the usual list would cut each off in mid-sentence."""
        with formatter.section("Commands"):
            formatter.write_dl([(name, one.short_help) for name, one in self.commands.items()])


def _argument_name(argument: TyperArgument) -> str:
    return argument.metavar or (argument.name or "").upper()


def _show_all(ctx: typer.Context, asked: bool) -> None:
    if asked:
        ctx.meta[_ALL] = True
        console.say(ctx.get_help())
        raise typer.Exit


@cache
def _help_all() -> Any:
    """The option, as typer builds it for a command that has no other."""
    holder = typer.Typer(add_completion=False)

    @holder.command()
    def command(
        help_all: Annotated[
            bool, typer.Option("--help-all", is_eager=True, expose_value=False, callback=_show_all)
        ] = False,
    ) -> None: ...

    return typer.main.get_command(holder).params[0]
