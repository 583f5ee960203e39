import json
import re
from pathlib import Path

import pytest

from fielddetect.acquisition.profiles import KEYS, parse_profile
from fielddetect.formats.meters.description import FIELDS

PAGE = (Path(__file__).parents[2] / "docs" / "profiles.md").read_text(encoding="utf-8")


def test_the_list_says_what_is_confirmed(run):
    listed = [json.loads(line) for line in run("profiles", "--json").stdout.splitlines()]
    text = run("profiles", env={"COLUMNS": "80"}).stdout
    assert len(listed) == 6 and max(map(len, text.splitlines())) < 80
    for profile in listed:
        assert profile["name"] in text and profile["confirmed"] in " ".join(text.split())


def test_a_printed_profile_is_a_start_for_another(run, tmp_path):
    text = run("profiles", "generic-csv").stdout
    (tmp_path / "my.toml").write_text(text.replace("# poll =", "poll ="))
    assert json.loads(run("profiles", "my.toml", "--json").stdout)["link"]["poll"] == "READ\r"
    (tmp_path / "my.toml").write_text(text.replace("baud =", "bauds ="))
    assert "my.toml: link.bauds" in run("profiles", "my.toml", status=2).stderr


def test_the_docs_name_every_key_and_their_example_works():
    for name in (*KEYS[""][:4], *KEYS["link"], *KEYS["settling"], *KEYS["fields"], *FIELDS):
        assert f"`{name}`" in PAGE
    [line] = re.findall(r"^    (\$GR.*)", PAGE, re.MULTILINE)
    for example in re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL):
        reading = parse_profile(example, "example").parser().feed(line, 1)
        assert (reading.station, reading.gravity_mgal) == ("P12", pytest.approx(4321.1234))


def test_selftest_passes_on_this_installation(run):
    text = run("selftest").stdout
    assert "The installation works" in text and "FAILED" not in text
