"""The solver works in metres and seconds. These are the conversions and the precision that every stage shares."""

KMH = 1 / 3.6  # metres a second
# Times are kept as float32, good to seven digits. One that exceeds a limit by less than this factor is within it.
ROUNDING = 1 + 1e-6
KMH_PER_MPH = 1.609344
