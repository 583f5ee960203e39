"""The manual and the help texts, held against the program."""

import dataclasses
import json
import re
import shlex
import shutil
import textwrap
from itertools import pairwise
from pathlib import Path

import click
import pytest

import fielddetect
from fielddetect.acquisition.journal import Journal, Setup
from fielddetect.cli.app import program
from fielddetect.formats.source import Source
from fielddetect.inputs.opening import open_file
from fielddetect.model.options import Options

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
_CONTEXT = click.Context(program)
COMMANDS = {name: program.get_command(_CONTEXT, name) for name in program.list_commands(_CONTEXT)}
# Their commands take minutes, or need files that are not in the project.
ONLY_CHECKED = {"figures.md"}

BLOCK = re.compile(r"(<!-- not run: .+ -->\n)?^```(\w*)\n((?s:.*?))^```", re.MULTILINE)
CALL = re.compile(r"(?:^ *|&& )(?:\.venv/bin/)?fielddetect (.+)", re.MULTILINE)
WRITES = {"-o", "--output", "--export", "--report", ">"}

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
each_help = pytest.mark.parametrize("command", ["", *COMMANDS])


def run(*words):
    assert not program(list(map(str, words)), prog_name="fielddetect", standalone_mode=False), words


def read(page):
    return page.read_text(encoding="utf-8")


def prose(page):
    return BLOCK.sub("", read(page))


def calls(text):
    joined = text.replace("\\\n", " ")
    return [shlex.split(line, comments=True) for line in CALL.findall(joined)]


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    """The files that examples speak of as the reader's own."""
    folder = tmp_path_factory.mktemp("samples")
    dump, pegs = folder / "dump.txt", folder / "pegs.csv"
    run("simulate", "-o", folder / "site.csv", "--size", 22, 18)
    run("simulate", "-o", folder / "before.csv", "--size", 22, 18, "--body", "none", "--seed", 1)
    shutil.copy(folder / "site.csv", folder / "after.csv")
    run("simulate", "-o", dump, "--meter", "scintrex-cg5", "--stations", pegs, "--size", 20, 16)
    with Journal(str(folder / "site.db")) as journal:
        journal.begin(Setup(options=Options(stations=str(pegs))))
        journal.keep_file("stations", Source("pegs.csv", pegs.read_bytes()))
        for reading in open_file(dump, Options()).content.rows:
            mistyped = dataclasses.replace(reading, station="1O4")
            journal.add(mistyped if reading.station == "104" else reading)
        journal.commit()
    (folder / "drains.csv").write_text("name,x_m,y_m\nDrain,13,0\nDrain,14,24\n")
    crest = {"type": "LineString", "coordinates": [[15.06, 50.77], [15.0606, 50.7701]]}
    (folder / "crest.geojson").write_text(json.dumps(crest))
    logger = next(b[3] for b in BLOCK.finditer(read(ROOT / "docs/profiles.md")) if b[2] == "toml")
    (folder / "logger.toml").write_text(logger, encoding="utf-8")
    return folder


@pytest.fixture
def follow(samples, tmp_path, monkeypatch, capsys):
    """Do as a text says, in a scratch folder."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)

    def follow_text(text, *, only_check=False):
        for words in calls(text):
            for before, word in pairwise(words):
                if before not in WRITES and (samples / word).is_file() and not Path(word).exists():
                    shutil.copy(samples / word, word)
            words, saved_as = (words[:-2], words[-1]) if ">" in words else (words, None)
            capsys.readouterr()
            if only_check or waits(words):
                COMMANDS[words[0]].make_context(words[0], words[1:])
            else:
                run(*words)
            if saved_as:
                Path(saved_as).write_text(capsys.readouterr().out, encoding="utf-8")

    return follow_text


def waits(words):
    """On a port, a keyboard or the clock."""
    plays = words[0] == "simulate" and "--meter" in words and "-o" not in words
    return plays or words[0] == "record" or "--speed" in words


def help_of(command, capsys):
    capsys.readouterr()
    run(*command.split(), "--help")
    return capsys.readouterr().out


@pytest.mark.slow
@each_page
def test_what_a_page_shows_runs(page, follow):
    names, only_check = {}, page.name in ONLY_CHECKED
    for marked, language, code in BLOCK.findall(read(page)):
        if language == "python" and not (marked or only_check):
            exec(compile(code, page.name, "exec"), names)
        elif language == "sh":
            follow(code, only_check=only_check or bool(marked))
    indented = re.findall(r"^    fielddetect .+", prose(page), re.MULTILINE)
    follow("\n".join(indented), only_check=only_check)


@pytest.mark.slow
@each_help
def test_a_help_text_is_narrow_and_its_examples_run(command, follow, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    text = help_of(command, capsys)
    assert max(map(len, text.splitlines())) <= 80
    [examples] = re.findall(r"Examples?:\n((?:.+\n)+)", text)
    assert any(words[0] == command or not command for words in calls(examples))
    follow(textwrap.dedent(examples))


@each_page
def test_flags_named_in_passing_exist(page):
    flags = {
        name: {"--help", *(flag for option in command.params for flag in option.opts)}
        for name, command in COMMANDS.items()
    }
    anywhere = {"--version", "--help-all"}.union(*flags.values())
    for span in re.findall(r"`([^`]+)`", prose(page)):
        first = span.removeprefix("fielddetect ").split(" ")[0]
        if first in flags or (first.startswith("--") and page.name != "figures.md"):
            assert set(re.findall(r"--[a-z][a-z-]*", span)) <= flags.get(first, anywhere), span


@each_page
def test_relative_links_resolve(page):
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        if anchor:
            titles = re.findall(r"^#+ (.+)", prose(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in read(PAGES[0])] == []


def test_every_command_key_and_public_name_is_in_the_manual():
    def words_of(name):
        return set(re.findall(r"`(\w+)", prose(ROOT / "docs" / name)))

    types = fielddetect.Findings, fielddetect.Target
    keys = {field.name for kind in types for field in dataclasses.fields(kind)}
    assert {*COMMANDS, *keys} <= words_of("commands.md")
    assert set(fielddetect.__all__) <= words_of("api.md")


def test_every_flag_and_exported_column_is_in_the_manual(follow):
    manual = " ".join(map(read, PAGES))
    flags = {flag for c in COMMANDS.values() for option in c.params for flag in option.opts}
    assert {flag for flag in flags if flag.startswith("--")} <= set(re.findall(r"--[\w-]+", manual))

    follow("fielddetect detect site.csv --export targets.csv")
    columns = Path("targets.csv").read_text(encoding="utf-8-sig").splitlines()[0].split(",")
    named = set(re.findall(r"`(\w+)`", prose(ROOT / "docs/hand-over.md")))
    prefixed = {prefix + name for prefix in named if prefix.endswith("_") for name in named}
    assert set(columns) <= named | prefixed


def test_the_readme_example_finds_the_void_that_it_holds(follow, capsys):
    follow(BLOCK.search(read(PAGES[0]))[3])
    assert "Likely void found" in capsys.readouterr().out
