"""Reading tables: delimited text, headings, curves, efficiencies and mass functions."""
