"""Many classified runs: parameter grids, hysteresis sweeps and basins of attraction."""
