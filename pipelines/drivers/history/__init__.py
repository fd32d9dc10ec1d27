"""`graphmr history`."""
