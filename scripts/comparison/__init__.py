"""The jobs of compare.py, and how they are timed and reported."""
