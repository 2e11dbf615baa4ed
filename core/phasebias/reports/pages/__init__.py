"""The HTML pages of a report, a batch and a study. Each is one file that loads nothing."""
