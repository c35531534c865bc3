"""Each stage loads its inputs and calls one function. Its docstring describes the asset."""
