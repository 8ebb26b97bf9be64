"""Sizes past which input is refused. Each is far above real data, and stops a wrong file before it fills memory."""

MAX_LINE_BYTES = 16 << 20
MAX_ITEMS_PER_TRANSACTION = 1_000_000
MAX_WORKBOOK_BYTES = 2 << 30
"""Unpacked."""
