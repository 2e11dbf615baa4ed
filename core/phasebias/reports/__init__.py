"""The report's tables, and the pages drawn from them."""
