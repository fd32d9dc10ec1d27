"""Indexes for shortest paths in a relational database, as rows (fid, tid, pid, cost)."""
