"""Reading and writing files: bytes, tables, and other programs' formats."""
