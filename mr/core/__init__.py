"""What every stage stands on: batching, the shuffle format, grouping and counting."""
