"""A plan, driving it through the scenarios, its evaluation and its file."""
