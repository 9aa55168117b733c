"""Size limits for spreadsheets. Each is far above real use. See docs/spreadsheets.md."""

MEGABYTE = 1_000_000

FILE_BYTES = 250 * MEGABYTE
UNPACKED_BYTES = 500 * MEGABYTE
ROWS = 2_000_000
COLUMNS = 16_384
WORKBOOK_CELLS = 20_000_000
TABLE_CELLS = 250_000_000  # rows times columns, as short rows are padded to the header's width
CELL_CHARACTERS = 131_072  # the csv module's own limit
WORKBOOK_CHARACTERS = 500_000_000
WORKSHEETS = 10_000
SHARED_TEXTS = 5_000_000
STYLES = 150_000  # Excel allows about 65,000 cell formats, and as many named styles
NUMBER_FORMAT_CHARACTERS = 1000  # Excel allows 255
# What a parser may hold at once: one part of a workbook, without the rows that have been read.
XML_ELEMENTS = 500_000
XML_BYTES = 30 * MEGABYTE
ROWS_ABOVE_HEADER = 100
