"""Step-size limits, error scales and overflow limits, shared by every integrator.

Times are multiples of the model's own time scale, and sizes of the variable's own size.
"""

import math

from chainviz.model.numbers import LARGEST

# In one step a log may move by LOG_STEP_ABSOLUTE plus this share of its distance from its usual
# size. A species on its way back from e^-1000 then closes in by halves, and cannot jump over its
# outbreak.
LOG_STEP_ABSOLUTE, LOG_STEP_RELATIVE = 3.0, 0.5
LOG_RELATIVE_TOLERANCE = 1e-3  # A log of -1000 is allowed twice the error of a log of 0.
PLAIN_FLOOR = 1e-4  # Below this share of its peak so far, a plain variable's error is absolute.
LEAST_PEAK = 1e-5  # A plain variable's peak counts as at least this share of its size.
PLAIN_SHARE = 1e-3  # Near zero, a variable of either sign is measured against this share of size.
TANGENT_TOLERANCE = 1e-5  # Exponents need few digits; this only keeps the tangents stable.
TANGENT_SLACK = 1e4  # A precise run's tangents are precise too, to so many times its tolerance.

FIRST_STEP = 1e-6
MAX_STEP = 1e15  # At an exact equilibrium the steps would otherwise overflow.
STEPS_PER_PERIOD = 16  # A season gets at least so many steps, so that a short one is noticed.
FORCED_STEPS = 500  # A span gets at least so many steps, if the rates change with time.
MIN_RELATIVE_STEP = 2e-15  # A step under this share of the time no longer moves the clock reliably.
MIN_STEP = 1e-120
MAX_RESTARTS = 200  # Switches that have not found their modes after so many in a row never will.

NO_OFFSET = -1e300  # The offset of a variable that has none (see `offsets`).
LARGEST_LOG = math.log(LARGEST)
EXPLOSIVE = 1e8  # Relative rate × time, beyond which a stalled run is a blow-up or a collapse.
STIFF = 2.5  # Step × fastest rate. DOP853 is stable up to 6, and accurate only well below 3.
STIFF_RATIO = 200  # An implicit method pays when the fastest rate is so many times the slowest.
