import pytest

from wearsim.optimizers.exact import coordinate_descent
from wearsim.optimizers.options import generated, table


@pytest.fixture
def generating(monkeypatch):
    """Small studies take the path of large ones."""
    monkeypatch.setattr(table, "MOST_LISTED", 1)
    monkeypatch.setattr(table, "ALWAYS_LISTED", 1)
    monkeypatch.setattr(generated, "_LONG_HORIZON", 1)
    monkeypatch.setattr(coordinate_descent, "_MOST_CYCLES", 1)
