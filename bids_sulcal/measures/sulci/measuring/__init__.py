"""Stage three: a traced sulcus's ridge, depth, pieces, pits, branches and divisions."""
