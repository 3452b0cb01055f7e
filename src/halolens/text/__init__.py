"""Text in and out: decoding, YAML, and how numbers are worded."""
