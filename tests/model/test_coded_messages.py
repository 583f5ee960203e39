import json
import pickle
from dataclasses import asdict

import pytest

from fielddetect.model.errors import InputError
from fielddetect.model.events import MessageEvent
from fielddetect.model.messages import Message, code_of

TILTED = Message("tilted", "tilted by 80 arcseconds", arcsec=80)


@pytest.mark.parametrize(
    "carried",
    [lambda event: pickle.loads(pickle.dumps(event)).text, lambda event: asdict(event)["text"]],
    ids=["to another process", "into a dict"],
)
def test_a_message_keeps_its_code_and_values(carried):
    text = carried(MessageEvent("warning", TILTED))
    assert (text, code_of(text), text.values) == (
        "tilted by 80 arcseconds",
        "tilted",
        {"arcsec": 80},
    )


def test_a_message_goes_into_json_as_its_text():
    assert json.dumps([TILTED]) == '["tilted by 80 arcseconds"]'
    assert code_of("tilted") is None


def test_an_error_keeps_its_place_between_processes():
    error = pickle.loads(pickle.dumps(InputError.at("a.csv", 3, "no value.")))
    assert (error.source, error.line, error.problem) == ("a.csv", 3, "no value.")
    assert str(error) == "a.csv, line 3: no value."
