"""The files that hold a whole instance."""
