"""The prepared graph in a task: how rows become sorted lists, and the loop over those."""
