"""A field's conventions, turned into tensors and back."""

import lazy_loader

__getattr__, _, _ = lazy_loader.attach(__name__, ["mri"])
