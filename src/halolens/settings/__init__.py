"""The checked models of settings, which the config file and the library share."""
