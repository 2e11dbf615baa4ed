"""Whether two solutions agree and, if not, where and why."""
