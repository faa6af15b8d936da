"""Read the options of a working day, and the columns that they name, into a `Problem`."""
