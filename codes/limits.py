"""Stated limits. Each is checked before the work it guards begins."""

MAX_DIMENSIONS = 8
MAX_BLOCK_VOLUME = 256
# Positions and their counts are exact 64-bit integers.
MAX_SENSORS = 2**62
MAX_SIDE = 10**15
MAX_COLORS = 2**22
# Work that visits every block: maps, searches, table decoders, brute-force checks.
MAX_ENUMERATED_SENSORS = 2**24
MAX_ENUMERATED_SYMBOLS = 2**27
MAX_FILE_BYTES = 2**28
# Floor plans: 8192x8192 is 400 m square at the usual 5 cm a pixel.
MAX_PLAN_PIXELS = 2**26
MIN_METERS, MAX_METERS = 1e-6, 1e9
