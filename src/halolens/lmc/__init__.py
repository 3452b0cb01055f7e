"""What a live LMC changes in each shipped Milky Way, and where the real LMC is."""
