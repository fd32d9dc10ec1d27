"""Loops that NumPy cannot express. Each releases the GIL."""
