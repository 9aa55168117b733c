"""How large a sheet may be. Each limit is far above real use, and is in docs/sheets.md."""

MEGABYTE = 1_000_000

FILE_BYTES = 250 * MEGABYTE
UNPACKED_BYTES = 500 * MEGABYTE
ROWS = 2_000_000
COLUMNS = 16_384
WORKBOOK_CELLS = 20_000_000
CELL_CHARACTERS = 131_072  # the csv module's own limit
ROWS_ABOVE_HEADER = 100
