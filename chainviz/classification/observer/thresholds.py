"""Every threshold by which the observer proposes a regime, with its reason.

An e-fold is a factor of e, which is one unit of a log density. "Tolerances" are multiples of the
integrator's tolerance.
"""

import math

# Windows: stretches of a run, counted in steps.
MIN_WINDOW = 32  # Steps: about one oscillation.
OSCILLATING = 1.5  # A range this many times the net change means that the variable turned back.

# Steady state.
REST_TOLERANCE = 100  # Tolerances. A variable that stays within this is at rest, bar solver noise.
REST_NOISE = 1 / 3  # Of that. A smaller range may grow between windows, since it is noise.
MONOTONE = 0.9  # A net change of this share of the range is a drift, not an oscillation.
CREEP = 0.95  # A drift that keeps this share of its speed is not coming to a stop.
ROUNDING = 1e-13  # A smaller relative change is rounding error.
BELOW_ZERO = 1e-6  # Of its peak. A variable that dips less far below zero does so by error.

# Poincaré returns.
RETURN_TOLERANCE = 300  # Tolerances, of the amplitude: the error that one period accumulates.
RETURN_NOISE = 0.1  # Of that. A smaller miss may grow between periods, since it is noise.
MAX_LAG = 63  # Returns that are kept. A longer cycle is found from an anchor, which takes longer.
MAX_AMPLITUDE = 30  # E-folds. A wider oscillation earns no more slack.
LEAST_AMPLITUDE = 0.03  # Of the widest. A variable that barely moves still has the others' noise.
MIN_CYCLE_AMPLITUDE = 10  # Times REST_TOLERANCE, so that noise around a rest is no cycle.
CLEARLY_NEARER = 1e-3  # Else a cycle approached from alternate sides would count as doubled.
GRAZING = 0.2  # Of the amplitude. A section this near an extreme can be passed within one step.

# Extrapolating a slow approach to a cycle.
EXTRAPOLATION_BLOCK = 8  # Returns over which the contraction is measured, to average out noise.
MIN_CONTRACTION = 0.6  # For each block. A faster approach needs no help.
MIN_GAP_TO_NEUTRAL = 1e-4  # Nearer to 1, the ratio cannot be measured.
CLEARLY_CONTRACTING = 100  # Times RETURN_TOLERANCE, or a dying spiral could end up seeming closed.
GEOMETRIC_FIT = 0.1  # Every variable must follow the same geometric series this well.
EXTRAPOLATED_SHARE = 0.8  # Of the way to the limit, so as never to overshoot it.
MAX_EXTRAPOLATION = 0.05  # Of the amplitude, so that the state stays on the run's own path.
SMALL_AMPLITUDE = 2.0  # E-folds. A species that oscillates less may be dying out like 1/t,
MAX_EXTRAPOLATED_DECLINE = 0.4  # which a longer jump down would hide.

# Extinction.
STEADY_DECLINE = 0.1  # Two halvings whose rates agree this well leave no room for a turn.
STEADY_DECLINE_WITH_RATIOS = 0.02  # A drifting ratio can still turn species that are all rare.
NEGLIGIBLE_DEPTH = 12.0  # A species this many e-folds down no longer affects the others.
RARE = math.log(1e-4)  # Of its size. Below this, a decline too slow to be seen halving is tested.
FADING = 0.2  # E-folds in the later half of a pass. A cell that falls so far gets the last pass.
MIN_ACCELERATED_LOG = -20.0  # Any rarer, and a decline like 1/t would be lost in rounding.
BEYOND_RETURN = 1e4  # E-folds. Ratios among such species may swing for ever; densities do not.
UNRESOLVED_LOG = -1e8  # Below this, rounding blurs the ratios of variables that feed each other.
ACCELERATE_AFTER = 1000  # Steps. By then a window spans whole cycles.

# Heteroclinic cycles.
MIN_TROUGH = 10  # E-folds. Ordinary cycles reach shallower ones while they grow.
RECOVERY = 0.9  # Of the depth. A species that climbs this far has come back.
MIN_DEEPENING = 0.01  # Of the depth. The troughs of a converging cycle deepen by less.
DEEPENINGS = 3  # In a row, each larger than the last, which a converging cycle's are not.
HETEROCLINIC_DEPTH = 300  # E-folds: no population comes back from there.
OVERRUN = 6  # Times the budget, while troughs deepen: each takes longer than the last.
LOWER_PEAK = 0.3  # E-folds from one round's peak to the next: more than a survivor's still settles.
PEAK_NOISE = 2e-3  # E-folds, as peaks are read off a cubic.
DEEP_CRASH = 25  # E-folds down, where a map's tolerance can keep a cycle from closing.

# Chaos.
EXPONENT_WINDOWS = 8  # The exponent is measured over these: the last five sixths of a run.
STANDARD_ERRORS = 4  # With 8 windows, chance gives this many less than once in 300.
MIN_EVIDENCE = 15.0  # E-folds of divergence. Leaving an unstable equilibrium accounts for fewer.
TROUGH_STRETCH = 0.1  # Of a trough's depth in e-folds: what a slight error in timing adds.
TANGENT_DRIFT = 1e-4  # E-folds a step that the tangent vector can gain from its own error.
CHAOS_OVERLAP = 0.5  # Of two ranges in a row. Chaos has rare extremes, so they differ.
RANGE_NOISE = 1e-6  # Ranges that differ by less are the same.

# Quasiperiodicity.
TORUS_OVERLAP = 0.999  # A torus fills the same range each time, and a slow spiral does not.
FORCED_TORUS_OVERLAP = 0.98  # Rhythms of the forcing seldom all peak together.
NEUTRAL_GROWTH = 4  # E-folds by which a tangent vector's length varies around a torus.
SHORT_LAGS = (1, 2, 3, 4, 6, 8)  # The cycles that slow transients usually approach.
COMPARED_RETURNS = 16  # So many of the latest returns must all be near such a cycle.
NEAR_CYCLE = 0.01  # Of the amplitude. Returns this close may be such a transient.
PAST_THRESHOLD = 1e-6  # A step may end this many e-folds under an extinction threshold.
