"""Stage two: a sulcus's main fundus, from a weight at each vertex and nothing else."""
