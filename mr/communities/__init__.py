"""Communities by the Leiden algorithm (Traag, Waltman and van Eck, 2019)."""
