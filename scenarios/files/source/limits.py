"""The largest files that are read. Each limit is checked before the memory that it guards is taken."""

MAX_FILE_BYTES = 1_000_000_000
MAX_GEOJSON_BYTES = 200_000_000
MAX_CELLS = 80_000_000
MAX_COLUMNS = 1_000_100
MAX_PADDING = 20_000_000
MAX_UNPACKED_BYTES = 500_000_000
MAX_SHEET_CELLS = 20_000_000
MAX_SHEET_ROWS = 1_048_576
# Real workbooks pack to about a tenth. Small ones are exempt, as they can do no harm.
MAX_PACKING_RATIO = 100
SMALL_WORKBOOK_BYTES = 10_000_000
