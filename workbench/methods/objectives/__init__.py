"""What a method sees: a function to maximise and a region. This layer knows nothing of proofs."""
