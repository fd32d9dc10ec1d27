"""`graphmr blocks` and `graphmr partition`."""
