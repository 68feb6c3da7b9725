import shutil

import pytest

from support.serving import Server, local_run


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("hosts") / "server") as running:
        yield running


@pytest.fixture
def study(tmp_path, tmp_path_factory):
    """A copy of the small midship."""
    original, _ = local_run(tmp_path_factory.getbasetemp())
    return shutil.copytree(original.parent, tmp_path / "my hull") / original.name


@pytest.fixture
def result(tmp_path, tmp_path_factory):
    """What a run of that study has written."""
    _, out = local_run(tmp_path_factory.getbasetemp())
    return shutil.copytree(out, tmp_path / "out", ignore=shutil.ignore_patterns("store"))
