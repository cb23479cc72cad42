"""Sizes past which input is refused before any memory is taken. All are far above real use."""

FILE_BYTES = 512 << 20
WORKBOOK_BYTES = 512 << 20  # unpacked
ROWS = 10_000_000
COLUMNS = 4096
CELLS = 100_000_000
PATHS = 1 << 18
PATH_DATES = 1 << 30  # paths times dates, for one netting set
KEPT_PATH_DATES = 1 << 27  # the same, when the paths are kept for pre-deal quotes
XML_BYTES = 128 << 20
XML_ELEMENTS = 5_000_000  # in one file
XML_DEPTH = 64
