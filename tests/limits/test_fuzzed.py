"""Damaged copies of synthetic input give a result or a message, from every parser."""

import json
import math
import random
import re
import shutil
import sqlite3
from contextlib import closing, suppress
from datetime import datetime
from functools import reduce
from pathlib import Path

import pytest

from fielddetect.acquisition import typed
from fielddetect.acquisition.decoding import Decoder
from fielddetect.acquisition.gnss import AntennaTrack
from fielddetect.acquisition.journal import Entry
from fielddetect.acquisition.profiles import built_in_profiles, parse_profile
from fielddetect.formats.calibration import read_calibration
from fielddetect.formats.positions import read_positions
from fielddetect.formats.source import Copied, Source
from fielddetect.formats.structures.table import read_structure_table
from fielddetect.formats.vectors import read_features
from fielddetect.inputs.journals import open_journal
from fielddetect.inputs.opening import open_source
from fielddetect.model.errors import InputError
from fielddetect.model.options import Options
from fielddetect.model.readings import Reading
from fielddetect.report.live import entry_line

TESTS = Path(__file__).parents[1]
PROFILES = {profile.name: profile for profile in built_in_profiles()}
NOON = datetime(2025, 5, 12, 12)
NUMBERS = (
    "nan inf -inf 1e999 1e308 -1e308 1e-320 0 -0 -1 99999999999999999999 1,250 1.250,5 (3) ² ٣ ½"
)
STAMPS = "24:00 23:59:60 0:0 12:00+99:99 0001-01-01 9999-12-31 31/02/2024 1e5:00 50°61' N S °"
MARKS = """% * # / " ' "" , ; | [ ] { } [] {} null true "x" [[1]] \\ ( ) = - . : µ Line"""
WORDS = [
    *f"{NUMBERS} {STAMPS} {MARKS}".split(),
    *("", " ", "\n", "\t", "\0", "\xa0", "\u2028", "9" * 400, "9" * 5000, "[" * 2000),
]
ROWS = "".join(f"A{n},{2 * n}.5,{n % 3}.25,25{n}.12,-0.0{n}2,0.005\n" for n in range(7))


def mutated(text, rng):
    for _ in range(rng.choice((1, 1, 2, 3, 6))):
        parts = re.split(rng.choice((r"([^\w.-])", r"(\W)", r"(\n)", r"([,;\n ])")), text)
        at, how = rng.randrange(len(parts)), rng.randrange(8)
        if how < 3:
            parts[at] = rng.choice(WORDS)
        elif how == 3:
            parts.insert(at, rng.choice(WORDS))
        elif how == 4:
            parts[at] = rng.choice(parts)
        elif how == 5:
            del parts[at : at + rng.choice((1, 2, 5, len(parts)))]
        elif how == 6:  # a whole column
            lines, column, word = text.split("\n"), rng.randrange(6), rng.choice(WORDS[:-3])
            cell = re.compile(rf"^((?:[^,; ]*[,; ]+){{{column}}})[^,; ]*")
            parts = [
                lines[0],
                *("\n" + cell.sub(lambda m, w=word: m[1] + w, row) for row in lines[1:]),
            ]
        else:
            parts = [
                word if part == parts[at] else part
                for word in [rng.choice(WORDS[:-3])]
                for part in parts
            ]
        text = "".join(parts)
    return text


def source(text):
    return Source("synthetic", text.encode() or b" ")


def any_file(text):
    open_source(source(text), Options(scale=1.05))


def calibration(text):
    read_calibration(Copied("synthetic", source(text)))(2150)


def positions(text):
    for need_names in (False, True):
        read_positions(source(text), need_names=need_names)


def wire(text):
    for profile in PROFILES.values():
        decoder = Decoder(profile)
        list(decoder.feed(text.encode())), list(decoder.close())


def profile(text):
    decoder = Decoder(parse_profile(text, "synthetic"))
    list(decoder.feed(b"$GR;P12;12.05.2025;07:30:15;4321123,4;12,6\nA,1.5\n$GR;;\n"))


def keys(text):
    for line in filter(str.strip, text.split("\n")):
        for manual in (True, False):
            with suppress(InputError):
                typed.parse_command(line, manual=manual)


def gga(text):
    track = AntennaTrack(1.8)
    for body in text.encode().split(b"\n"):
        track.feed(b"$%b*%02X\r\n" % (body, reduce(int.__xor__, body, 0)), NOON)
    placed, _ = track.placed(Reading(station="A", clock=NOON, gravity_mgal=1), NOON)
    assert abs(placed.elevation_m or 0) < 1e4
    assert placed.position is None or (abs(placed.position[0]) <= 90 >= abs(placed.position[1]) / 2)


DUMP = (TESTS.parent / "examples/synthetic_cg5.txt").read_text()[:1600]
RING = [[15.0, 50.0], [15.001, 50.0], [15.001, 50.001], [15.0, 50.0]]
FEATURES = [
    {
        "type": "Feature",
        "properties": {"name": "a", "kind": "pipe"},
        "geometry": {"type": kind, "coordinates": points},
    }
    for kind, points in (("Point", RING[0]), ("LineString", RING), ("MultiPolygon", [[RING]]))
]
PARSERS = {
    "table": (
        any_file,
        "station,x_m,y_m,elevation_m,anomaly_mgal,sd_mgal\n" + ROWS,
        "name;x;y;height;g;sd\n" + ROWS.replace(",", ";").replace(".", ","),
        "lat,lon,g\n" + "".join(f"50.1{n}1,15.0{n}2,98100{n}.12\n" for n in range(6)),
        "/ X Y GRAV\nLine 10\n1.0 2.0 0.5\n2.0 2.0 *\n3.0 2.0 0.7\nTie 9\n1.0 3.0 0.2\n",
    ),
    "field book": (
        any_file,
        "station,date,time,dial,elevation_m\nB,2024-05-21,08:05,2600.125,250.1\n"
        "A1,,08:15,2600.021,250.5\nA2,,1:20 PM,2600.031,250.6\nB,22/05/2024,9h30,2600.130,250.1\n",
        "station,time_min,reading\nB,0,1.125\nA,5.5,1.021\nC,11,1.031\nB,20,1.130\n",
        "21 May 2024\nstation;time;reading 1;reading 2\n"
        "B;8.05;1,12;1,13\nA;8.45;1,02;1,03\nB;9.10;1,13;1,14\n",
        "station,time_hours,reading\nB,8.34,1.125\nA,8.45,1.021\nB,8.76,1.130\n",
        "station,time,reading\nB,2024-05-21T08:05+02:00,1.125\nA,2024-05-21T08:15+02:00,1.021\n",
    ),
    "dump": (any_file, DUMP),
    "gxf": (
        any_file,
        "#POINTS\n3\n#ROWS\n2\n#SENSE\n1\n#TRANSFORM\n1 0\n#UNIT_LENGTH\nm, 1\n#GRID\n1 2 3\n4 5 6\n",
    ),
    "calibration": (
        calibration,
        "G-191\ncounter,mgal,factor\n2000,2100.00,1.0500\n2100,2205.00,1.0510\n2200,2310.10,1.0520",
        "2000 2100.00\n2100 2205.00\n2200 2310.10\n",
        "From,To,Factor\n2000,2100,1.05\n2100,2200,1.06\n2200,2300,1.07\n",
        "2000;2099;1,05\n2100;2199;1,06\n2200;2299;1,07\n",
        "Counter,Factor\n2000,1.05\n2100,1.06\n2200,1.07\n",
        "Range,Factor\n2000-2100,1.05\n2100-2200,1.06\n2200-2300,1.07\n",
    ),
    "positions": (
        positions,
        "station,x,y,height,a,b\n" + ROWS,
        ROWS,
        "name,lat,lon\nA,50°06'12.3\"N,15 03 01.5 E\nB,50°06'12.9\"N,15 03 01.9 E\n",
    ),
    "wire": (
        wire,
        DUMP,
        "station,time,gravity_ugal\nA,2025-05-12T07:30:00Z,1.5\nB,07:35,1.6\nAL,1.25,1,2,12.1,49.0\n",
    ),
    "profile": (
        profile,
        '[link]\nbaud = 4800\nstop_bits = 1\npoll = "R\\r"\nline_end = "\\n"\n[settling]\nsamples = 5\n'
        '[fields]\nprefix = "$GR;"\ndelimiter = ";"\ndecimal_mark = ","\nscale = 1.5\nunits = "ugal"\n'
        'columns = ["station", "date", "time", "gravity", "-"]\ndate_format = "%d.%m.%Y"\n',
        "[fields]\npattern = '(?P<station>\\w{1,9}),(?P<gravity>[\\d.]+)'\nignore = 'x+'\n",
        'name = "a"\nparser = "scintrex-cg5"\n',
    ),
    "geojson": (
        lambda text: read_features(source(text), "geojson"),
        json.dumps(
            {
                "type": "FeatureCollection",
                "crs": {"properties": {"name": "EPSG:4326"}},
                "features": FEATURES,
            }
        ),
    ),
    "structures": (
        lambda text: read_structure_table(source(text)),
        "name,kind,x_m,y_m\ndrain,line,1.5,2\ndrain,line,8,2.5\nwell,point,4,4\n",
        'name,wkt\ndrain,"LINESTRING (1 2, 8 2.5)"\npit,"POLYGON ((0 0, 4 0, 4 4, 0 0))"\n',
    ),
    "keys": (keys, 'B 1000.5 08:00 0.25\n"P 7",1.5\nrename #1-3 "a b"\nstrike last\nstation 5\n'),
    "gga": (gga, "GNGGA,101500.00,5046.2000,N,01503.6000,E,4,14,0.7,351.83,M,44.1,M,,"),
}


def try_parser(name, seed):
    (read, *samples), rng = PARSERS[name], random.Random(seed)
    with suppress(InputError):
        read(mutated(rng.choice(samples), rng))


@pytest.mark.slow
@pytest.mark.parametrize("name", PARSERS)
def test_damaged_text_is_read_or_refused(name):
    read, *samples = PARSERS[name]
    for sample in samples:
        read(sample)
    for seed in range(100):
        try_parser(name, seed)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("geojson", "1.5"),
        ("profile", "[fields]\npattern = 'a{" + "9" * 5000 + "}'\n"),
        ("structures", 'name,wkt\na,"POINT (1e999 2)"\n'),
    ],
    ids=["JSON that is no object", "an endless count", "an overflow"],
)
def test_what_longer_runs_found(name, text):
    with pytest.raises(InputError):
        PARSERS[name][0](text)


def try_journal(path, seed):
    """SQLite has no checksums, so a damaged cell reaches the reader as it is."""
    shutil.copy(TESTS / "acquisition/synthetic_journal_v1.db", path)
    rng = random.Random(seed)
    cells = "readings.station readings.clock readings.value readings.details sessions.options"
    cells += " files.content notes.lines amendments.station"
    table, column = rng.choice(cells.split()).split(".")
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("PRAGMA synchronous = OFF")
        database.execute("DELETE FROM readings WHERE id > 8")
        [old] = database.execute(f"SELECT {column} FROM {table}").fetchone()
        new = rng.choice([mutated(str(old), rng), mutated(str(old), rng), b"\xff", 1e999, 7])
        database.execute(f"UPDATE {table} SET {column} = ?", (new,))
    with suppress(InputError):
        kept = open_journal(str(path), Options())
        for row in kept.readings.rows:
            assert isinstance(row.station, str) and math.isfinite(row.gravity_mgal)
            assert row.clock.tzinfo is None and math.isfinite(row.sd_mgal or 0)
            entry_line(Entry(1, row)), row.utc()
        assert all(
            isinstance(n.source.data, bytes) for n in kept.options.files if type(n) is Copied
        )


def test_a_damaged_journal_is_read_or_refused(tmp_path):
    for seed in range(100):
        try_journal(tmp_path / "site.db", seed)
