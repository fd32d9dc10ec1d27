"""Which columns of a table are the ends and the weight: one decision for text, Parquet and frames.

`ends` and `weight` each have a table of evidence, from `names` and `values`. `scoring` ranks the candidates
by it, and `verdict` acts in silence, warns or asks, by the margin.
"""
