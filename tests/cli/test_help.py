"""Help on a small terminal, and the flags that have been released."""

import re
import sys

import click
import pytest

from fielddetect.cli.app import program

_CONTEXT = click.Context(program)
COMMANDS = {name: program.get_command(_CONTEXT, name) for name in program.list_commands(_CONTEXT)}

_TABLE = "--json --columns --units --crs --variable --utc-offset --scale --calibration"
_REDUCE = (
    f"{_TABLE} --stations --station-columns --spacing --lines --base --date --survey --position"
    " --observed --dem --density --sensor-height"
)
_DETECT = f"{_REDUCE} --fill --method --smoothing --look-for --depth-range --known"
RELEASED = {
    "detect": f"{_DETECT} --explain --export --report --title --note",
    "report": f"{_DETECT} --output -o --title --note",
    "info": _TABLE,
    "reduce": f"{_REDUCE} --output -o",
    "edges": f"{_REDUCE} --filter --output -o --upward --pole --remanence --detrend --tensor --cell"
    " --outline",
    "plan": "--diameter --depth --size --area --width --avoid --noise --ground-noise --output -o"
    " --gpx --json --look-for --crs --fill --density --sensor-height",
    "next": f"{_REDUCE} --count --candidates --area --avoid --keep-off --fill",
    "record": f"{_DETECT} --journal --port --profile --baud --watch --manual --gnss --gnss-baud"
    " --antenna-height --avoid --keep-off",
    "replay": f"{_DETECT} --speed --next",
    "amend": "--rename --strike --restore --json",
    "profiles": "--json",
    "ports": "--json",
    "simulate": "--output -o --body --layout --size --spacing --layout-from --noise --ground-noise"
    " --bad-share --meter --profile --stations --drift --tare --seed --speed --faults --socket"
    " --json --density",
    "selftest": "--json",
}


@pytest.fixture
def shown(capsys, monkeypatch):
    def show(*words, terminal):
        monkeypatch.setenv("COLUMNS", "80")
        monkeypatch.setattr(sys.stdout, "isatty", lambda: terminal)
        program(list(words), prog_name="fielddetect", standalone_mode=False)
        return capsys.readouterr().out

    return show


def flags_of(command):
    return {flag for one in COMMANDS[command].params for flag in one.opts if flag[0] == "-"}


@pytest.mark.parametrize("command", RELEASED)
def test_released_flags_are_still_taken(command):
    assert set(RELEASED[command].split()) <= flags_of(command)


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_fits_a_small_terminal_with_its_prompt(command, shown):
    lines = shown(*command.split(), "--help", terminal=True).splitlines()
    assert len(lines) <= 23
    assert max(map(len, lines)) <= 80


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_can_be_found_from_the_short_help(command, shown):
    short, whole = (shown(command, flag, terminal=True) for flag in ("--help", "--help-all"))
    assert flags_of(command) <= set(re.findall(r"-[-\w]+", whole))
    assert short == whole or "--help-all" in short
    assert shown(command, "--help", terminal=False) == whole
    for one in COMMANDS[command].params:
        if one.required and one.opts[0][0] == "-":
            assert one.opts[0] in short.partition("Options:")[2]
