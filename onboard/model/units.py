"""Each unit in SI: multiply to read a value, divide to show one."""

KMH = 1 / 3.6
MPH = 0.44704
KN = 1e3
KWH = 3.6e6
DAY = 86_400.0
GRAVITY = 9.81

# Positions closer than this are the same place: files round their kilometres.
SAME_PLACE = 0.01
