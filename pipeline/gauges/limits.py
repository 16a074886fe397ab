"""How large input may be. Each limit is far above real use, and keeps memory bounded."""

LINE_BYTES = 2**20
COLUMNS = 16_384
UNPACKED_BYTES = 2**30
ARCHIVE_MEMBERS = 20_000
SMALL_TABLE_BYTES = 64 * 2**20
SHEET_CELLS = 20_000_000
FIRST_YEAR, LAST_YEAR = 1750, 2200
