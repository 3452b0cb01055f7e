"""A published curve: its columns and units, its shape, and the band that it is given."""
