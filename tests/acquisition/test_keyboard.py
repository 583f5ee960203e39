import errno
import io
import os
import sys

import pytest

from fielddetect.acquisition import keyboard
from fielddetect.acquisition.arrivals import Bytes, Inbox
from fielddetect.acquisition.keyboard import typed_text
from fielddetect.model.errors import InputError


@pytest.mark.parametrize(
    ("name", "sent", "locale"),
    [
        ("Süd1", "utf-8", "cp1252"),
        ("Süd1", "utf-8-sig", "utf-8"),
        ("Söd1", "cp1252", "utf-8"),
        ("Юг1", "cp1251", "cp1251"),
    ],
)
def test_a_name_keeps_its_letters(name, sent, locale, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(), locale))
    assert typed_text(name.encode(sent)) == name


def test_a_letter_that_cannot_be_read_is_refused_with_the_line(monkeypatch):
    monkeypatch.setattr(sys, "stdin", None)
    with pytest.raises(InputError, match=r"NOT RECORDED.*d1 1000\.5"):
        typed_text("Süd1 1000.5".encode("cp850"))


@pytest.mark.skipif(os.name != "posix", reason="needs job control")
def test_the_keys_are_heard_again_after_a_spell_in_the_background(monkeypatch):
    class Terminal(io.BytesIO):
        is_ours = False

        def isatty(self):
            return True

        def read(self, size):
            if self.is_ours:
                return super().read(size)
            self.is_ours = True
            raise OSError(errno.EIO, "as read(2) fails for a background job that ignores SIGTTIN")

    monkeypatch.setattr(keyboard, "open", lambda *_, **__: Terminal(b"quit\n"), raising=False)
    keyboard.keyboard(inbox := Inbox())
    assert inbox.take(0) == [Bytes("keys", b"quit\n")]
