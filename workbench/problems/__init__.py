"""The public verbs: check the input, scale, compress, search, prove, and build the result."""
