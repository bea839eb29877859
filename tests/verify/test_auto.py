import pytest

from chainviz import continue_branches
from tests.auto import PROBLEMS, by_auto, worst_disagreement
from tests.scenarios import built


@pytest.mark.verify
@pytest.mark.parametrize(("model", "name", "low", "high"), PROBLEMS)
def test_every_point_that_auto_finds_is_found(needs, tmp_path, model, name, low, high):
    needs("auto-07p")
    _, points = by_auto(built(model), name, low, high, tmp_path)
    assert len(points) >= 3
    assert worst_disagreement(continue_branches(built(model), {name: (low, high)}), points) < 1e-5
