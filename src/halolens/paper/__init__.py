"""What belongs to Widrow & Dubinski (1998) alone: toy galaxy, printed numbers, claims."""
