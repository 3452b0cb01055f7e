"""Text in and out: decoding, tables of numbers, YAML, and how numbers are worded."""
