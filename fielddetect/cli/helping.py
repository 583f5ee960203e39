"""The layout of `--help`: a command's own options first, then the shared ones by topic."""

from typing import Any

from typer.core import TyperArgument, TyperCommand, TyperGroup

from fielddetect.model.options import option_help

_TOPICS = {
    "Reading the file": option_help("table"),
    "Stations and meter readings": option_help("readings"),
    "The ground and the void": option_help("ground", "fill", "known"),
    "The search": option_help("search"),
}
# Fewer options are taken in at a glance, and headings would only be in the way.
_MAX_WITHOUT_TOPICS = 20


class Command(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(_name(one) for one in self.params if isinstance(one, TyperArgument))]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {
            title: [] for title in ("Arguments", "Options", *_TOPICS)
        }
        topics = _TOPICS if len(self.params) > _MAX_WITHOUT_TOPICS else {}
        for one in self.get_params(ctx):
            if isinstance(one, TyperArgument):
                sections["Arguments"].append((_name(one), one.help or ""))
            elif row := one.get_help_record(ctx):
                title = next((title for title in topics if one.name in topics[title]), "Options")
                sections[title].append(row)
        for title, rows in sections.items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)


class Program(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        """Each summary in full, where the usual list would cut it off in mid-sentence."""
        rows = [(name, (one.help or "").partition("\n")[0]) for name, one in self.commands.items()]
        with formatter.section("Commands"):
            formatter.write_dl(rows)


def _name(argument: TyperArgument) -> str:
    return argument.metavar or (argument.name or "").upper()
