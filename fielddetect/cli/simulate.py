"""`fielddetect simulate`."""

import json
from typing import Annotated

import typer

from fielddetect.cli import console, flags
from fielddetect.cli.flags import flag
from fielddetect.model.options import REDUCE_OPTIONS, Options


@flags.takes({"density": REDUCE_OPTIONS["density"]})
def simulate(
    options: Options,
    output: Annotated[
        str | None, flags.output("Where to write. Default: the screen, or with --meter a port.")
    ] = None,
    body: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SHAPE[,KEY=VALUE...]",
            help="cavity, tunnel or shaft, with any of depth and radius; room or washout, with any"
            " of cover, width, length and height; or none. All take x, y, strike and fill."
            " Repeat it for more bodies. Default: one cavity.",
        ),
    ] = None,
    layout: Annotated[
        str | None,
        flag(
            "grid|levee|line",
            "How the stations are set out. Default: grid; for a stream, a short line.",
        ),
    ] = None,
    size: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="LENGTH WIDTH", help="The site in metres, in place of the layout's."),
    ] = None,
    spacing: Annotated[float | None, flag("METRES", "Between stations. Default: 2.")] = None,
    layout_from: Annotated[
        str | None, flag("FILE", "Survey the stations of this list, as from plan. It is only read.")
    ] = None,
    noise: Annotated[
        float, flag("UGAL", "How far repeat readings differ, in µGal. Default: 3.")
    ] = 3.0,
    ground_noise: Annotated[
        float, flag("UGAL", "Bumps from uneven soil, in µGal. Default: 2.")
    ] = 2.0,
    bad_share: Annotated[float, flag("SHARE", "Of bad readings. Default: 0.01.")] = 0.01,
    meter: Annotated[
        str | None,
        typer.Option(
            "--meter", "--profile", metavar="NAME|FILE", help="Be this meter; see profiles."
        ),
    ] = None,
    stations: Annotated[
        str | None,
        flag("FILE", "Where --meter writes its positions and heights. Default: beside -o."),
    ] = None,
    drift: Annotated[
        float, flag("UGAL", "The meter's creep, in µGal an hour. Default: 15.")
    ] = 15.0,
    tare: Annotated[
        float | None,
        typer.Option(
            metavar="UGAL", help="One jump, as after a knock. Default: 60; for a stream, 0."
        ),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Another seed, other noise.")] = 0,
    speed: Annotated[
        float | None,
        typer.Option(
            metavar="N",
            help="Play at N times real time; 0 for no pauses. Default: a few minutes in all.",
        ),
    ] = None,
    faults: Annotated[
        str | None,
        typer.Option(
            metavar="LIST",
            help="Play with any of noise, cut, unplug, baud, silence, tilt and resend, or all.",
        ),
    ] = None,
    socket: Annotated[
        bool, typer.Option("--socket", help="Play on a local socket, as is done on Windows.")
    ] = False,
    as_json: flags.AsJson = False,
) -> None:
    """Write a synthetic survey with a known answer, or play it on a port.

    \b
    Examples:
      fielddetect simulate -o site.csv
      fielddetect simulate -o levee.csv --layout levee --body pipe,x=70,depth=3
      fielddetect simulate -o road.csv --body washout,cover=0.5,strike=60
      fielddetect simulate -o dump.txt --meter scintrex-cg5
      fielddetect simulate --meter scintrex-cg5 --layout-from pegs.csv
    """
    from fielddetect.simulation.scenario import Scenario
    from fielddetect.workflows import simulate

    def tell(event: str, details: dict[str, object]) -> None:
        console.say(json.dumps({"event": event, **details}) if as_json else str(details["text"]))

    scenario = Scenario(
        output=output,
        body=body,
        layout=layout,
        size=size,
        spacing=spacing,
        layout_from=layout_from,
        noise=noise,
        ground_noise=ground_noise,
        bad_share=bad_share,
        meter=meter,
        stations=stations,
        drift=drift,
        tare=tare,
        seed=seed,
        speed=speed,
        faults=faults,
        socket=socket,
        json=as_json,
    )
    simulate.simulate(scenario, options, tell, console.warn)
