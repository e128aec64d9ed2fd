"""Triangle-mesh geometry that knows nothing of brains."""
