"""The options that commands share, as flags built from the fields of `Options`."""

from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Any, Literal, get_args, get_origin

import click

from fielddetect.cli import console
from fielddetect.cli.help import ArgumentHelp
from fielddetect.model.angles import degrees_in
from fielddetect.model.errors import InputError
from fielddetect.model.options import ALL_OPTIONS, OptionHelp, Options, as_typed, flag_of

Command = Callable[..., None]
Decorator = Callable[[Command], Command]

as_json = click.option(
    "--json", "as_json", is_flag=True, help="Print JSON for programs, one line each."
)
explain = click.option("--explain", is_flag=True, help="Also print what each step saw and decided.")
avoid = click.option("--avoid", metavar="FILE", help=ALL_OPTIONS["avoid"].text)
export = click.option(
    "--export",
    metavar="FILE",
    multiple=True,
    help="Write the targets as .geojson, .kml, .gpx or .csv, or the areas as .areas.kml etc."
    " Repeatable.",
)
keep_off = click.option(
    "--keep-off", is_flag=True, help="Suggest no station on ground to keep off: the default."
)
allow_thin_cover = click.option(
    "--allow-thin-cover", is_flag=True, help="Also suggest stations on ground to keep off."
)


def argument(name: str, text: str, **settings: Any) -> Decorator:
    return click.argument(name, cls=ArgumentHelp, text=text, **settings)


def output(text: str, *, required: bool = False) -> Decorator:
    return click.option("--output", "-o", metavar="FILE", required=required, help=text)


def number(text: str | float) -> float:
    """As an option's type. Click's own would tell a crew of a "float"."""
    try:
        return float(text)
    except ValueError:
        raise click.BadParameter(f'give a number, as in 2 or 2.5; not "{text}".') from None


def whole_number(text: str | int) -> int:
    try:
        return int(str(text).removesuffix(".0"))
    except ValueError:
        raise click.BadParameter(f'give a whole number; not "{text}".') from None


def takes(flags: dict[str, OptionHelp], *, tells_kept: bool = True) -> Decorator:
    """Give a command these flags. It receives them as its `options` argument.

    Where its `file`, `files` or `journal` is a journal, it first says which options come from that.
    """

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(**given: Any) -> None:
            options = Options(**{name: given.pop(name) for name in flags})
            if tells_kept and not given.get("as_json"):
                for path in given.get("files") or [given.get("file") or given.get("journal")]:
                    _tell_kept(path, options, flags)
            command(options=options, **given)

        flagged: Command = run
        for name, said in reversed(flags.items()):
            flagged = click.option(flag_of(name), help=said.text, **_settings(name, said))(flagged)
        return flagged

    return decorate


def _tell_kept(path: str | None, given: Options, flags: dict[str, OptionHelp]) -> None:
    from fielddetect.formats.source import is_journal

    if path is None or not is_journal(path):
        return
    from fielddetect.acquisition.journal import read_setup

    with suppress(InputError):  # the command will tell of it
        used = given.over(read_setup(path).options).stated
        kept = [as_typed(k, v) for k, v in used.items() if k in flags and k not in given.stated]
        if kept:
            console.note(f"Kept in {path}: {', '.join(kept)}.")


def _settings(name: str, said: OptionHelp) -> dict[str, Any]:
    """How click reads the flag. `Options` checks what it has read."""
    kind = next(iter(get_args(said.kind)), said.kind)  # of `float | None`, the float
    if kind is bool:
        return {"is_flag": True}
    if get_origin(kind) is Literal:
        return {"metavar": "|".join(get_args(kind))}
    if name == "spacing":  # one word, since its second number is optional
        return {"metavar": said.metavar, "type": _spacing}
    if name == "position":
        return {"metavar": said.metavar, "nargs": 2, "callback": _position}
    types = {str: str, float: number, tuple[float, float]: (number, number)}
    return {"metavar": said.metavar, "type": types[kind]}


def _position(
    _ctx: click.Context, _option: click.Parameter, texts: tuple[str, str] | None
) -> tuple[float, float] | None:
    if texts is None:
        return None
    with suppress(ValueError):  # as a program prints them, such as 5e-05
        return float(texts[0]), float(texts[1])
    latitude, longitude = degrees_in(texts[0].rstrip(","), "NS"), degrees_in(texts[1], "EW")
    if latitude is None or longitude is None:
        raise click.BadParameter(
            "give the latitude, then the longitude, as in 50.1 -14.4 or 50:06:12N 14:24:00W."
        )
    return latitude, longitude


def _spacing(text: str) -> tuple[float, float]:
    try:
        along, *across = map(float, text.split(",", 1))
    except ValueError:
        raise click.BadParameter("give metres, as in 2, or 2,5 for lines 5 m apart.") from None
    return along, across[0] if across else along
