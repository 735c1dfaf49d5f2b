"""The reports of the manual's everyday decisions leave nothing out."""

from pathlib import Path

import pytest

import optimiser

STUDIES = Path(__file__).parents[2] / "studies"


@pytest.mark.parametrize(
    ("name", "overrides"),
    [("trip", {}), ("truck", {}), ("spare-motor", {"costs": {"holding": 9}, "constraints.fill_rate.min": 0.999})],
)
def test_the_page_is_whole(name, overrides, caplog):
    page = optimiser.report_html(optimiser.solve(STUDIES / f"{name}.toml", overrides=overrides))
    assert "leaves out" not in caplog.text
    assert "not plotted" not in page
    assert "--draws" not in page
    assert page.count("<img") >= 4
