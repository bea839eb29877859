"""Generated R scripts, as the reader takes them and as R runs them."""

import pytest

from tests.referees.scripts_r import judge, runs_in_r, write_scripts
from tests.referees.scripts_r_grammar import RARE

pytestmark = pytest.mark.verify

SCRIPTS = 2000


def test_no_generated_script_is_misread(needs, tmp_path):
    needs("Rscript")
    write_scripts(range(SCRIPTS), tmp_path)
    real_runs = runs_in_r(tmp_path)
    audit = judge(real_runs)
    print(f"R ran {len(real_runs)}, and {len(audit.right)} opened rightly.")
    assert audit.misread == []
    assert len(real_runs) > 0.9 * SCRIPTS
    ordinary = {folder for folder in real_runs if not RARE.search((folder / "main.R").read_text())}
    share_opened = len(ordinary.intersection(audit.right)) / len(ordinary)
    print(f"Of the {len(ordinary)} with no rare function, {share_opened:.0%} opened.")
    assert len(ordinary) > 0.3 * SCRIPTS
    assert share_opened > 0.65  # These too have constructs that must be refused.


def test_the_referee_sees_a_spoilt_reading(needs, tmp_path):
    needs("Rscript")
    write_scripts(range(30), tmp_path)
    real_runs = runs_in_r(tmp_path)
    right = judge(real_runs).right
    spoilt = [folder for folder in right if "- k * P" in (folder / "main.R").read_text()]
    for folder in spoilt:
        path = folder / "main.R"
        path.write_text(path.read_text().replace("- k * P", "- 1.05 * k * P"))
    assert spoilt
    assert judge(real_runs).misread == spoilt
