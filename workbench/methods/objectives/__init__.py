"""What a method sees: a function to maximise, and a region."""
