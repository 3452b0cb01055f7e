"""The config file: its models, and how it is read and checked."""
