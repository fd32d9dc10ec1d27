"""`-r hadoop`."""
