"""`make bench`: measures graphmr beside its peers, and rewrites docs/benchmarks.md."""
