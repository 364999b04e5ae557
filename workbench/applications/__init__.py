"""A field's conventions, turned into tensors and back."""
