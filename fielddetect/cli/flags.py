"""The options that commands share, as flags built from the fields of `Options`."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Annotated, Any, Literal, get_args, get_origin

import typer

from fielddetect.cli import console
from fielddetect.model.angles import degrees_in
from fielddetect.model.errors import InputError
from fielddetect.model.options import ALL_OPTIONS, OptionHelp, Options, as_typed, flag_of

Command = Callable[..., None]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON for programs, one line each.")]


def flag(metavar: str | None, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


def output(text: str) -> Any:
    return typer.Option("--output", "-o", metavar="FILE", help=text)


Explain = Annotated[
    bool, typer.Option("--explain", help="Also print what each step saw and decided.")
]
Avoid = Annotated[str | None, flag("FILE", ALL_OPTIONS["avoid"].text)]
Export = Annotated[
    list[str] | None,
    flag(
        "FILE",
        "Write the targets as .geojson, .kml, .gpx or .csv, or the areas as .areas.kml etc. Repeatable.",
    ),
]
KeepOff = Annotated[
    bool, typer.Option("--keep-off", help="Suggest no station on ground to keep off: the default.")
]
AllowThinCover = Annotated[
    bool, typer.Option("--allow-thin-cover", help="Also suggest stations on ground to keep off.")
]


def takes(flags: dict[str, OptionHelp], *, tells_kept: bool = True) -> Callable[[Command], Command]:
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

        keyword = inspect.Parameter.KEYWORD_ONLY
        own = inspect.signature(command, eval_str=True).parameters.values()
        parameters = [p.replace(kind=keyword) for p in own if p.name != "options"] + [
            inspect.Parameter(
                name, keyword, default=getattr(Options, name), annotation=_annotation(name, said)
            )
            for name, said in flags.items()
        ]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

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


def _annotation(name: str, said: OptionHelp) -> Any:
    if said.kind is bool:
        return Annotated[bool, typer.Option(flag_of(name), help=said.text)]
    if name == "spacing":  # one word, since its second number is optional
        return Annotated[
            str | None, typer.Option(metavar=said.metavar, callback=_spacing, help=said.text)
        ]
    if name == "position":
        typed = typer.Option(metavar=said.metavar, callback=_position, help=said.text)
        return Annotated[tuple[str, str] | None, typed]
    for kind in get_args(said.kind):
        if get_origin(kind) is Literal:  # `Options` checks the word
            return Annotated[str | None, flag("|".join(get_args(kind)), said.text)]
    # A value that may be a word or a number is taken as a word.
    kind = str | None if str in get_args(said.kind) else said.kind
    return Annotated[kind, flag(said.metavar, said.text)]


def _position(texts: tuple[str, str] | None) -> tuple[float, float] | None:
    if texts is None:
        return None
    latitude, longitude = degrees_in(texts[0].rstrip(","), "NS"), degrees_in(texts[1], "EW")
    if latitude is None or longitude is None:
        raise typer.BadParameter(
            "give the latitude, then the longitude, as in 50.1 -14.4 or 50:06:12N 14:24:00W."
        )
    return latitude, longitude


def _spacing(text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        along, *across = map(float, text.split(",", 1))
    except ValueError:
        raise typer.BadParameter("give metres, as in 2, or 2,5 for lines 5 m apart.") from None
    return along, across[0] if across else along
