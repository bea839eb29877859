"""Loops between saddles, on generated models and against AUTO's HomCont."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from chainviz import continue_branches, continue_curves
from tests.auto import run_auto
from tests.referees.connections import check_generated
from tests.scenarios import typed

pytestmark = pytest.mark.verify

# Bazykin's model. It starts from its equilibrium with N = 3, which fixes c.
CROWDED = "N' = N*(1 - N/100 - P/(1 + h*N)); P' = P*(N/(1 + h*N) - 1 - c*P)"
FORTRAN = """
subroutine func(ndim, u, icp, par, ijac, f, dfdu, dfdp)
  double precision u(ndim), par(*), f(ndim), dfdu(*), dfdp(*)
  f(1) = u(1)*(1 - u(1)/100 - u(2)/(1 + par(2)*u(1)))
  f(2) = u(2)*(u(1)/(1 + par(2)*u(1)) - 1 - par(1)*u(2))
end
subroutine stpnt(ndim, u, par, t)
  double precision u(ndim), par(*), t
  par(2) = 0.42d0
  u = (/ 3d0, 0.97d0*2.26d0 /)
  par(1) = (3/2.26d0 - 1)/u(2)
end
subroutine bcnd; end
subroutine icnd; end
subroutine fopt; end
subroutine pvls; end
"""
HOMCONT = """
import json
rests = run(e='model', NDIM=2, IPS=1, ICP=[1], DS=0.01, DSMAX=0.05, NMX=200, STOP=['HB1'],
            EPSL=1e-10, EPSU=1e-10, EPSS=1e-8)
cycles = run(rests('HB1'), IPS=2, ICP=[1, 11], NTST=150, NCOL=4, IAD=1, DSMAX=2.0, NMX=900, ISP=0,
             ILP=0, STOP=[], UZSTOP={11: [150]})
places = []
for step in (0.01, -0.01):
    loops = run(cycles('UZ1'), IPS=9, ICP=[2, 1], NUNSTAB=1, NSTAB=1, IEQUIB=1, ITWIST=0, ISTART=4,
                DS=step, DSMAX=0.1, NMX=900, UZSTOP={2: [0.385, 0.445]}, UZR={2: [0.4, 0.43]})
    places += [[point['PAR(2)'], point['PAR(1)']] for point in loops('UZ')]
json.dump(places, open('result.json', 'w'))
"""


@pytest.mark.parametrize("seed", range(2, 100))
def test_generated_loops_are_where_the_paths_of_their_saddles_meet(seed):
    check_generated(seed)


def test_a_homoclinic_curve_lies_where_homcont_says(needs, tmp_path):
    needs("auto-07p")
    theirs = run_auto(FORTRAN, HOMCONT, tmp_path)
    assert len(theirs) == 4
    plane = continue_curves(
        typed(CROWDED, (10, 5), h=0.3, c=0.2), {"h": (0.3, 0.5), "c": (0.1, 0.3)}
    )
    (curve,) = (curve.values for curve in plane.curves if curve.kind == "homoclinic")
    line = np.column_stack([curve["h"], curve["c"]])
    lengths = np.append(0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1)))
    smooth = CubicSpline(lengths, line)(np.linspace(0, lengths[-1], 200_000))
    for h, c in theirs:
        diagram = continue_branches(typed(CROWDED, (10, 5), h=h, c=0.2), {"c": (0.17, 0.25)})
        (loop,) = (point for point in diagram.points if point.kind == "homoclinic")
        print("AUTO", h, c, "chainviz", loop.value)
        assert loop.value == pytest.approx(c, abs=1e-7)
        assert np.linalg.norm(smooth - [h, c], axis=1).min() < 1e-5
