"""Step-size limits and overflow limits, shared by every integrator."""

import math

from chainviz.model.numbers import LARGEST

# In one step a log may move by FREE_MOVE plus this share of its size, so that a species on its way
# back from e^-1000 closes in by halves and cannot jump over its outbreak.
LOG_STEP_ABSOLUTE, LOG_STEP_RELATIVE = 3.0, 0.5
MAX_STEP = 1e9  # At an exact equilibrium the steps would otherwise overflow.
FORCED_STEPS = 500  # A model with t in it takes at least this many, so as to notice a short season.
FIRST_STEP = 1e-6
MIN_RELATIVE_STEP = 2e-15  # A step under this share of the time no longer moves the clock reliably.
MIN_STEP = 1e-120
LARGEST_LOG = math.log(LARGEST)
EXPLOSIVE = 1e8  # Relative growth × time beyond which a stalled run is a blow-up, not a failure.
STIFF = 3.0  # Step × fastest rate. DOP853 is stable up to 6, and accurate only well below 3.
