"""A place for OpenDSS scripts."""

import pytest


@pytest.fixture
def script(tmp_path):
    def write(text, name="master.dss"):
        path = tmp_path / "model" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        return path

    return write
