"""The papers' tensors and printed values, and sweeps over them."""
