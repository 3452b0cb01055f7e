"""Snapshots from the web: downloading and unpacking."""
