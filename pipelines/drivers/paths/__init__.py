"""`graphmr paths`."""
