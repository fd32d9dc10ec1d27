"""The history store. docs/history.md describes its format."""
