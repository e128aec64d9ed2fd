"""The files of one reconstruction, in each layout that is understood: one module a layout."""
