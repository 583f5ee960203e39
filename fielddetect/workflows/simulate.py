"""From a scenario to a synthetic table, a meter's dump, or a meter that plays on a port."""

from __future__ import annotations

import signal
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from pathlib import Path

import numpy as np

from fielddetect.acquisition.profiles import load_profile
from fielddetect.model.errors import InputError
from fielddetect.model.options import Options
from fielddetect.simulation import fieldwork, meter
from fielddetect.simulation.dumps import writer_for
from fielddetect.simulation.ports import open_port
from fielddetect.simulation.scenario import OWN_LIST, Scenario
from fielddetect.simulation.site import answer, measured_ugal, station_table
from fielddetect.workflows.outputs import check_output, write_text

# How each kind of simulated file says what it is, within its first lines.
_MARKS = (b"from fielddetect simulate", b"SYNTHETIC")
_FIRST_BYTES = 200


def simulate(
    asked: Scenario, options: Options, tell: meter.Tell, warn: Callable[[Iterable[str]], None]
) -> None:
    """Every random draw comes from one generator, so their order is part of what a seed gives."""
    output, inputs = asked.output, [asked.meter, asked.layout_from]
    if output is not None:
        check_output(output, inputs)
        _check_replaceable(output)
    profile = None if asked.meter is None else load_profile(asked.meter)
    is_stream = profile is not None and profile.is_stream
    if is_stream and output is not None:
        raise InputError(
            f"{asked.meter} is a stream without station names, and no file. Leave out -o."
        )
    writer = None if profile is None else writer_for(profile)

    rng, density = np.random.default_rng(asked.seed), options.ground_kg_m3
    conditions = asked.conditions(is_stream=is_stream)
    numbers_only = bool(writer and writer.numbers_only)
    site, warnings = asked.site(density, rng, is_stream=is_stream, numbers_only=numbers_only)
    warn(warnings)
    truth = answer(site.bodies)

    if profile is None or writer is None:
        text = station_table(site, measured_ugal(site, conditions, rng), asked.seed)
    else:
        faults, left_out = meter.parse_faults(asked.faults or "", writer, is_stream=is_stream)
        work = fieldwork.walk(
            site, writer.showing(conditions), density, rng, nights=writer.has_date
        )
        stations = _positions_path(asked)
        write_text(stations, work.positions_csv, inputs)
        if work.tare_before:
            truth.append(f"Tare: {conditions.tare_ugal:+g} uGal before station {work.tare_before}")
        if output is None:
            warn(left_out)
            playback = meter.playback_of(profile, writer, work.readings, faults, asked.speed, rng)
            _play(playback, asked, stations, options, truth, tell)
            return
        truth.insert(0, f"Wrote their positions to {stations}.")
        text = "\r\n".join([*writer.lines(work.readings), ""])

    if output is None:
        told = text.splitlines()
    else:
        write_text(output, text)
        told = [f"Wrote {len(site.names)} synthetic stations to {output}.", *truth]
    tell("done", {"text": "\n".join(told)})


def _play(
    playback: meter.Playback,
    asked: Scenario,
    stations: str,
    options: Options,
    truth: list[str],
    tell: meter.Tell,
) -> None:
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
