"""Solutions from other programs, and the reference form of any solution."""
