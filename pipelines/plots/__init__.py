"""Pictures, drawn from the small summaries that jobs aggregate."""
