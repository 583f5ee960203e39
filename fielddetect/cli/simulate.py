"""`fielddetect simulate`."""

import signal
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from fielddetect.cli import console, flags
from fielddetect.cli.flags import flag
from fielddetect.model.errors import InputError
from fielddetect.model.options import Options, within

if TYPE_CHECKING:
    from fielddetect.simulation.meter import Show

_OWN_LIST = "To survey a list of your own, give it as --layout-from."


@flags.takes({"density": flags.GROUND["density"]})
def simulate(
    options: Options,
    output: Annotated[
        str | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Where to write. Default: the screen, or with --meter a port.",
        ),
    ] = None,
    body: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SHAPE[,KEY=VALUE...]",
            help="cavity, tunnel, shaft or none, then any of x, y, depth, radius, strike and fill."
            " Repeat it for more bodies. Default: one cavity.",
        ),
    ] = None,
    layout: Annotated[
        Literal["grid", "levee", "line"] | None,
        typer.Option(
            help="How the stations are set out. Default: grid; for a stream, a short line."
        ),
    ] = None,
    size: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="LENGTH WIDTH", help="The site in metres, in place of the layout's."),
    ] = None,
    spacing: Annotated[float | None, flag("METRES", "Between stations. Default: 2.")] = None,
    layout_from: Annotated[
        str | None,
        flag("FILE", "Survey the stations of this list, as from plan. It is only read."),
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
    """Write a synthetic survey with a known answer, or play it as a meter on a port.

    \b
    Examples:
      fielddetect simulate -o site.csv
      fielddetect simulate -o levee.csv --layout levee --body pipe,x=70,depth=3
      fielddetect simulate -o dump.txt --meter scintrex-cg5
      fielddetect simulate --meter scintrex-cg5 --faults noise,unplug
      fielddetect simulate --meter scintrex-cg5 --layout-from pegs.csv
    """
    import numpy as np

    from fielddetect.acquisition.profiles import load_profile
    from fielddetect.simulation import dumps, fieldwork, site
    from fielddetect.simulation.meter import parse_faults, stage
    from fielddetect.workflows.outputs import check_output, write_text
    from fielddetect.workflows.simulate import check_replaceable

    live = {"--speed": speed is not None, "--faults": faults, "--socket": socket, "--json": as_json}
    for name in (name for name, given in live.items() if given):
        if meter is None or output is not None:
            raise InputError(f"{name} is for a meter on a port. Give --meter, and leave out -o.")
    if layout_from is not None and (layout or size or spacing is not None):
        raise InputError(
            "--layout-from places the stations. Leave out --layout, --size and --spacing."
        )
    if stations is not None and meter is None:
        raise InputError(f"--stations is a file that --meter writes. {_OWN_LIST}")
    if output is not None:
        check_output(output, [meter, layout_from])
        check_replaceable(output)
    if speed:
        within("--speed", speed, 0.01, 1e9)
    profile = None if meter is None else load_profile(meter)
    is_stream = profile is not None and profile.is_stream
    if is_stream and output is not None:
        raise InputError(f"{meter} is a stream without station names, and no file. Leave out -o.")
    rng = np.random.default_rng(seed)
    writer = None if profile is None else dumps.writer_for(profile)
    if tare is None:
        # On a stream's short line, a tare would hide the body.
        tare = 0 if is_stream else site.Conditions.tare_ugal
    conditions = site.Conditions(
        noise_ugal=noise,
        ground_ugal=ground_noise,
        bad_share=bad_share,
        drift_ugal_h=drift,
        tare_ugal=tare,
    )
    if layout_from is None:
        usual = site.STREAM_SIZE if is_stream else site.LAYOUTS["grid"]
        size = size or (site.LAYOUTS[layout] if layout else usual)
        bodies = site.parse_bodies(body, (0.45 * size[0], 0.5 * size[1]), options.ground_kg_m3)
        x, y = site.lay_out(*size, site.SPACING_M if spacing is None else spacing, rng)
        made = site.make_site(x, y, bodies, ground_noise, rng)
    else:
        pegs = site.read_list(layout_from, numbers_only=bool(writer and writer.numbers_only))
        console.warn(pegs.warnings)
        bodies = site.parse_bodies(body, pegs.middle, options.ground_kg_m3)
        made = pegs.named(site.make_site(pegs.x_m, pegs.y_m, bodies, ground_noise, rng))
    truth = site.answer(made.bodies)
    if meter is None or profile is None or writer is None:
        text = site.station_table(made, site.measured_ugal(made, conditions, rng), seed)
    else:
        chosen, warnings = parse_faults(faults or "", writer, is_stream=is_stream)
        if not writer.has_time:
            # The laptop stamps these lines, and would see hours of drift within minutes.
            conditions = replace(conditions, drift_ugal_h=0)
        work = fieldwork.walk(made, conditions, options.ground_kg_m3, rng, nights=writer.has_date)
        stations = stations or f"{Path(output or 'synthetic').with_suffix('')}_positions.csv"
        if output is not None and Path(stations).resolve() == Path(output).resolve():
            raise InputError("--stations and --output name the same file.")
        check_replaceable(stations, _OWN_LIST)
        write_text(stations, work.positions_csv, [meter, layout_from])
        if work.tare_before:
            truth.append(f"Tare: {tare:+g} uGal before station {work.tare_before}")
        if output is None:
            console.warn(warnings)
            show = stage(profile, writer, work.readings, chosen, speed, rng)
            _play(show, meter, stations, options, truth, seed, socket=socket, as_json=as_json)
            return
        truth.insert(0, f"Wrote their positions to {stations}.")
        text = "\r\n".join([*writer.lines(work.readings), ""])
    if output is None:
        console.say("\n".join(text.splitlines()))
        return
    write_text(output, text)
    console.say("\n".join([f"Wrote {len(made.names)} synthetic stations to {output}.", *truth]))


def _play(
    show: "Show",
    meter: str,
    stations: str,
    options: Options,
    truth: list[str],
    seed: int,
    *,
    socket: bool,
    as_json: bool,
) -> None:
    import numpy as np

    from fielddetect.report.records import json_line
    from fielddetect.simulation.meter import Meter, record_command
    from fielddetect.simulation.ports import open_port

    def tell(event: str, details: dict[str, object]) -> None:
        console.say(json_line({"event": event, **details}) if as_json else str(details["text"]))

    # However it is stopped, the port's link must go: it would come to name another terminal.
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.default_int_handler)
    finished = False
    with closing(open_port(as_socket=socket)) as port, suppress(KeyboardInterrupt):
        command = record_command(port.name, meter, stations, options.density)
        length = f", which takes about {max(1, round(show.seconds / 60))} min" * bool(show.speed)
        text = (
            f"A simulated {show.profile.name} is on {port.name}.\n"
            f"It plays a synthetic survey{length}.\n"
            f"The positions and heights are in {stations}.\n"
            f"Run this in a second terminal, in this folder:\n\n  {command}\n\n"
            "Waiting until the port is opened. Ctrl-C stops."
        )
        tell("port", {"port": port.name, "stations": stations, "command": command, "text": text})
        Meter(show, port, tell, np.random.default_rng(seed)).play()
        finished = True
    ending = "All is sent. Press Ctrl-C in the other terminal for the verdict."
    text = "\n".join([ending if finished else "Stopped before the end.", *truth])
    tell("done", {"finished": finished, "answer": truth, "text": text})
