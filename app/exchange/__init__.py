"""Files in and out of the database: imports, exports, DFQ and certificates."""
