"""The closure-ambiguity filter that runs as the data come."""
