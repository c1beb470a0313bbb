"""One reader for CSV, TSV, text, xlsx and Parquet, as people really save them."""

from pfail.data.tables.options import TableOptions as TableOptions
