"""Files as they are stored: encodings, archives, workbooks, folders, Parquet and JSON text."""
