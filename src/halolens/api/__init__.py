"""The library's front door. `halolens/__init__.py` gives these functions their public names."""
