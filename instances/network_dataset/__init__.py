"""A network that is built once: streets with their travel times, from which instances are made.

`inputs` and `map_inputs` read the user's options and files, and `builder` turns them into a
`content`. `building` wraps that in the public `Network` of `dataset`. `layout` is the file format,
and `file` opens it. An instance takes its streets from a `provider`: either a builder or a finished
network.
"""
