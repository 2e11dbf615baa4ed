"""Testing, reliability, and what a network can deliver."""
