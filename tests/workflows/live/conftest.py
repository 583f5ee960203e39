import pytest
from live import Cable, Recorder


@pytest.fixture
def cable(tmp_path):
    return Cable(tmp_path / "port")


@pytest.fixture
def record(tmp_path):
    started = []

    def start(*words, **more):
        started.append(Recorder("--journal", "site.db", *words, folder=tmp_path, **more))
        return started[-1]

    yield start
    for recorder in started:
        recorder.process.kill()
