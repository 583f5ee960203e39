import os

import pytest

from fielddetect.acquisition.journal import Journal
from fielddetect.model.errors import InputError
from fielddetect.workflows.outputs import replacing, write_text


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(InputError, match="No space"), replacing(path) as scratch:
        scratch.write_text("half")
        raise OSError(28, "No space left on device")
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("out.csv", "old")]


@pytest.mark.skipif(os.name != "nt", reason="only Windows holds on to an open file")
def test_an_output_that_is_open_in_a_spreadsheet_stays_and_the_way_out_is_named(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with path.open(), pytest.raises(InputError, match="Close it"):
        write_text(path, "new")
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("out.csv", "old")]


def test_an_input_is_never_overwritten(tmp_path):
    path = tmp_path / "in.csv"
    path.write_text("readings")
    with pytest.raises(InputError, match="also an input"):
        write_text(f"{tmp_path}/./in.csv", "other", inputs=[path])
    assert path.read_text() == "readings"


def test_a_journal_is_never_written_over(tmp_path):
    Journal(str(tmp_path / "site.db")).close()
    with pytest.raises(InputError, match="is a journal"):
        write_text(tmp_path / "site.db", "x")
