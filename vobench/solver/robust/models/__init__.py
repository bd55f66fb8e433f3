"""The local model of f. Only this folder knows which kind of matrix it has."""
