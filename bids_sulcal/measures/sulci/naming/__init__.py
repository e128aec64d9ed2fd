"""Stage one: from an atlas's priors to a name at each vertex."""
