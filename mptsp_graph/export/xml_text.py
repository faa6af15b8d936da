"""Make users' text fit for an XML file, such as a GPX, a KML or a QGIS style."""

import re

_ILLEGAL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def legal_in_xml(text: str) -> str:
    """Replace with spaces the control characters that XML cannot hold, even escaped."""
    return _ILLEGAL.sub(" ", text)
