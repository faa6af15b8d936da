"""These names have moved. Import them from where this module does."""

from mptsp_graph.parsing.tables.encodings import (
    ENCODING_ADVICE,
    check_encoding,
    decode,
    opening_text,
)

__all__ = ["ENCODING_ADVICE", "check_encoding", "decode", "opening_text"]
