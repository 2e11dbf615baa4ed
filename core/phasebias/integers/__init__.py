"""Integer estimation and acceptance. Nothing here knows about networks."""
