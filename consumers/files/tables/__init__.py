"""CSV and XLSX: from cells, to a layout, to values by period."""
