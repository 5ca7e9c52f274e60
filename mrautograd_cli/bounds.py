"""The largest inputs that are accepted. Each is checked before memory is spent on it."""

MAX_SPEC_BYTES = 1_000_000
MAX_SPEC_NESTING = 16
MAX_CURVE_POINTS = 2_000_000
MAX_TOTAL_POINTS = 100_000_000
MAX_SHOTS = 2_000_000
MAX_SHOT_RASTERS = 2_000_000
MAX_SCAN_RASTERS = 200_000_000  # summed over the distinct shots, which stay in memory
