"""`fielddetect simulate`."""

import json

import click

from fielddetect.cli import console, flags
from fielddetect.cli.flags import number, whole_number
from fielddetect.cli.help import CommandHelp
from fielddetect.model.options import REDUCE_OPTIONS, Options


def _seed(text: str | int) -> int:
    if (seed := whole_number(text)) < 0:
        raise click.BadParameter(f"give 0 or more, not {seed}.")
    return seed


@click.command(cls=CommandHelp)
@flags.output("Where to write. Default: the screen, or with --meter a port.")
@click.option(
    "--body",
    metavar="SHAPE[,KEY=VALUE...]",
    multiple=True,
    help="cavity, tunnel or shaft, with any of depth and radius; room or washout, with any"
    " of cover, width, length and height; or none. All take x, y, strike and fill."
    " Repeat it for more bodies. Default: one cavity.",
)
@click.option(
    "--layout",
    metavar="grid|levee|line",
    help="How the stations are set out. Default: grid; for a stream, a short line.",
)
@click.option(
    "--size",
    metavar="LENGTH WIDTH",
    type=(number, number),
    help="The site in metres, in place of the layout's.",
)
@click.option("--spacing", metavar="METRES", type=number, help="Between stations. Default: 2.")
@click.option(
    "--layout-from",
    metavar="FILE",
    help="Survey the stations of this list, as from plan. It is only read.",
)
@click.option(
    "--noise",
    metavar="UGAL",
    type=number,
    default=3.0,
    help="How far repeat readings differ, in µGal. Default: 3.",
)
@click.option(
    "--ground-noise",
    metavar="UGAL",
    type=number,
    default=2.0,
    help="Bumps from uneven soil, in µGal. Default: 2.",
)
@click.option(
    "--bad-share",
    metavar="SHARE",
    type=number,
    default=0.01,
    help="Of bad readings. Default: 0.01.",
)
@click.option(
    "--meter", "--profile", "meter", metavar="NAME|FILE", help="Be this meter; see profiles."
)
@click.option(
    "--stations",
    metavar="FILE",
    help="Where --meter writes its positions and heights. Default: beside -o.",
)
@click.option(
    "--drift",
    metavar="UGAL",
    type=number,
    default=15.0,
    help="The meter's creep, in µGal an hour. Default: 15.",
)
@click.option(
    "--tare",
    metavar="UGAL",
    type=number,
    help="One jump, as after a knock. Default: 60; for a stream, 0.",
)
@click.option(
    "--seed", metavar="N", type=_seed, default=0, help="Another seed, other noise. Default: 0."
)
@click.option(
    "--speed",
    metavar="N",
    type=number,
    help="Play at N times real time; 0 for no pauses. Default: a few minutes in all.",
)
@click.option(
    "--faults",
    metavar="LIST",
    help="Play with any of noise, cut, unplug, baud, silence, tilt and resend, or all.",
)
@click.option("--socket", is_flag=True, help="Play on a local socket, as is done on Windows.")
@flags.as_json
@flags.takes({"density": REDUCE_OPTIONS["density"]})
def simulate(
    output: str | None,
    body: tuple[str, ...],
    layout: str | None,
    size: tuple[float, float] | None,
    spacing: float | None,
    layout_from: str | None,
    noise: float,
    ground_noise: float,
    bad_share: float,
    meter: str | None,
    stations: str | None,
    drift: float,
    tare: float | None,
    seed: int,
    speed: float | None,
    faults: str | None,
    socket: bool,
    as_json: bool,
    options: Options,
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
        body=list(body) or None,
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
