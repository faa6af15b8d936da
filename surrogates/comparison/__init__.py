"""Out-of-sample comparison: methods plan on training scenarios and are scored on test ones."""
