"""From whatever file a user has to a `Halo`: formats, units, the cut, and the checks."""
