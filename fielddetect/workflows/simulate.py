"""From a scenario to a synthetic table, a meter's dump, or a meter that plays on a port."""

from __future__ import annotations

import signal
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fielddetect.model.errors import InputError
from fielddetect.model.options import Options
from fielddetect.simulation.buried import answer
from fielddetect.simulation.scenario import OWN_LIST, Scenario, measured_ugal, station_table
from fielddetect.workflows.outputs import check_output, write_text

if TYPE_CHECKING:
    from fielddetect.simulation.meter import Playback, Tell

# How each kind of simulated file says what it is, within its first lines.
_MARKS = (b"from fielddetect simulate", b"SYNTHETIC")
_FIRST_BYTES = 200

Warn = Callable[[Iterable[str]], None]


def simulate(asked: Scenario, options: Options, tell: Tell, warn: Warn) -> None:
    """Every random draw comes from one generator, so their order is part of what a seed gives."""
    if asked.output is not None:
        check_output(asked.output, [asked.meter, asked.layout_from])
        _check_replaceable(asked.output)
    rng = np.random.default_rng(asked.seed)
    if asked.meter is not None:
        _as_meter(asked.meter, asked, options, rng, tell, warn)
        return
    conditions = asked.conditions(is_stream=False)
    site, warnings = asked.site(options.ground_kg_m3, rng, is_stream=False, numbers_only=False)
    warn(warnings)
    table = station_table(site, measured_ugal(site, conditions, rng), asked.seed)
    _deliver(table, asked.output, len(site.names), answer(site.bodies), tell)


def _as_meter(
    name: str, asked: Scenario, options: Options, rng: np.random.Generator, tell: Tell, warn: Warn
) -> None:
    from fielddetect.acquisition.profiles import load_profile
    from fielddetect.simulation import dumps, fieldwork, meter

    profile, density = load_profile(name), options.ground_kg_m3
    is_stream = profile.is_stream
    if is_stream and asked.output is not None:
        raise InputError(f"{name} is a stream without station names, and no file. Leave out -o.")
    writer = dumps.writer_for(profile)
    conditions = writer.showing(asked.conditions(is_stream=is_stream))
    site, warnings = asked.site(density, rng, is_stream=is_stream, numbers_only=writer.numbers_only)
    warn(warnings)
    faults, left_out = meter.parse_faults(asked.faults or "", writer, is_stream=is_stream)
    work = fieldwork.walk(site, conditions, density, rng, nights=writer.has_date)
    stations = _positions_path(asked)
    write_text(stations, work.positions_csv, [name, asked.layout_from])
    truth = answer(site.bodies)
    if work.tare_before:
        truth.append(f"Tare: {conditions.tare_ugal:+g} uGal before station {work.tare_before}")
    if asked.output is None:
        warn(left_out)
        playback = meter.playback_of(profile, writer, work.readings, faults, asked.speed, rng)
        _play(playback, asked, stations, options, truth, tell)
    else:
        dump = "\r\n".join([*writer.lines(work.readings), ""])
        notes = [f"Wrote their positions to {stations}.", *truth]
        _deliver(dump, asked.output, len(site.names), notes, tell)


def _deliver(text: str, output: str | None, count: int, notes: list[str], tell: Tell) -> None:
    if output is None:
        told = text.splitlines()
    else:
        write_text(output, text)
        told = [f"Wrote {count} synthetic stations to {output}.", *notes]
    tell("done", {"text": "\n".join(told)})


def _play(
    playback: Playback,
    asked: Scenario,
    stations: str,
    options: Options,
    truth: list[str],
    tell: Tell,
) -> None:
    from fielddetect.simulation import meter
    from fielddetect.simulation.ports import open_port

    # However it is stopped, the port's link must go: it would come to name another terminal.
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.default_int_handler)
    finished = False
    with closing(open_port(as_socket=asked.socket)) as port, suppress(KeyboardInterrupt):
        command = meter.record_command(port.name, str(asked.meter), stations, options.density)
        minutes = max(1, round(playback.seconds / 60))
        length = f", which takes about {minutes} min" * bool(playback.speed)
        text = (
            f"A simulated {playback.profile.name} is on {port.name}.\n"
            f"It plays a synthetic survey{length}.\n"
            f"The positions and heights are in {stations}.\n"
            f"Run this in a second terminal, in this folder:\n\n  {command}\n\n"
            "Waiting until the port is opened. Ctrl-C stops."
        )
        tell("port", {"port": port.name, "stations": stations, "command": command, "text": text})
        meter.SimulatedMeter(playback, port, tell, np.random.default_rng(asked.seed)).play()
        finished = True
    ending = "All is sent. Press Ctrl-C in the other terminal for the verdict."
    text = "\n".join([ending if finished else "Stopped before the end.", *truth])
    tell("done", {"finished": finished, "answer": truth, "text": text})


def _positions_path(asked: Scenario) -> str:
    path = asked.stations or f"{Path(asked.output or 'synthetic').with_suffix('')}_positions.csv"
    if asked.output is not None and Path(path).resolve() == Path(asked.output).resolve():
        raise InputError("--stations and --output name the same file.")
    _check_replaceable(path, OWN_LIST)
    return path


def _check_replaceable(path: str, advice: str = "") -> None:
    """Refuse a file that is there already, unless it is empty or a simulation wrote it."""
    if not Path(path).is_file():
        return
    try:
        with Path(path).open("rb") as file:
            start = file.read(_FIRST_BYTES)
    except OSError as error:
        raise InputError.at(path, None, f"{error.strerror}. Choose another name.") from error
    if start and not any(mark in start for mark in _MARKS):
        problem = "simulate would write over this file, which may be real. Choose another name."
        raise InputError.at(path, None, f"{problem} {advice}".strip())
