"""The list of commands, and their `--help`: a command's own options, then shared ones by topic."""

from typing import Annotated, Any

import typer
from typer.core import TyperArgument, TyperCommand, TyperGroup

from fielddetect.cli import (
    console,
    detect,
    edges,
    info,
    planning,
    record,
    reduce,
    report,
    setup,
    simulate,
)
from fielddetect.model.options import option_help
from fielddetect.version import __version__

_TOPICS = {
    "Reading the file": option_help("table"),
    "Stations and meter readings": option_help("readings"),
    "The ground and the void": option_help("ground", "fill", "known"),
    "The search": option_help("search"),
}
# Fewer options are taken in at a glance, and headings would only be in the way.
_MAX_WITHOUT_TOPICS = 20


class CommandHelp(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [
            "[OPTIONS]",
            *(_argument_name(one) for one in self.params if isinstance(one, TyperArgument)),
        ]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {
            title: [] for title in ("Arguments", "Options", *_TOPICS)
        }
        topics = _TOPICS if len(self.params) > _MAX_WITHOUT_TOPICS else {}
        for one in self.get_params(ctx):
            if isinstance(one, TyperArgument):
                sections["Arguments"].append((_argument_name(one), one.help or ""))
            elif row := one.get_help_record(ctx):
                title = next((title for title in topics if one.name in topics[title]), "Options")
                sections[title].append(row)
        for title, rows in sections.items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)


class ProgramHelp(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        """Each summary in full, where the usual list would cut it off in mid-sentence."""
        rows = [(name, (one.help or "").partition("\n")[0]) for name, one in self.commands.items()]
        with formatter.section("Commands"):
            formatter.write_dl(rows)


def _argument_name(argument: TyperArgument) -> str:
    return argument.metavar or (argument.name or "").upper()


app = typer.Typer(
    cls=ProgramHelp,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(asked: bool) -> None:
    if asked:
        console.say(f"fielddetect {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Find cavities in a gravity survey: where, how deep, of what kind, and how sure.

    \b
    Examples:
      fielddetect simulate -o site.csv
      fielddetect detect site.csv
      fielddetect detect --help
    """


for command in (
    detect.detect,
    report.report,
    info.info,
    reduce.reduce,
    edges.edges,
    planning.plan,
    planning.next_stations,
    record.record,
    record.replay,
    record.amend,
    setup.profiles,
    setup.ports,
    simulate.simulate,
    setup.selftest,
):
    app.command(command.__name__.partition("_")[0], cls=CommandHelp)(command)
