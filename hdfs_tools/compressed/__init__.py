"""The file that `graphmr compress` writes. docs/slashburn.md describes its format."""
