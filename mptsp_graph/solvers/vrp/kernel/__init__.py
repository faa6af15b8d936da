"""The compiled driving: a day's times and rules as arrays, and the loops that apply them."""
