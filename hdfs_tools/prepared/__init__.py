"""The folder that `graphmr prepare` writes. docs/prepare.md describes the format."""
