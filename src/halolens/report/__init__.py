"""Tables, text exports and the report: they read results and compute no physics."""
