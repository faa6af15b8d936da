"""Small files of each kind that the readers take."""

import zipfile

TSPLIB = (
    "NAME: box\nTYPE: TSP\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EUC_2D\n"
    "NODE_COORD_SECTION\n1 0 0\n2 3 0\n3 3 4\n4 0 4\nEOF\n"
)
SIPLIB = {
    "prob.txt": "NAME two\r\nCOOMENT \r\nDIMENSION 2\r\nN_PATH : 2\r\n"
    "NODE_COORD_SECTION\r\n1 0 0\r\n2 3 4\r\n"
    "EDGE_WEIGHT_SECTION\r\n1 1 0\r\n1 2 7\r\n2 1 7\r\n2 2 0\r\nEOF",
    **{
        f"Scenario{n}.dat": "\r\n".join(map(str, ["C_ijk", 0, 0, n, 20, 30, 40, 0, 0]))
        for n in range(1, 12)
    },
}


def zipped(path, files, folder=""):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in files.items():
            if content is not None:
                archive.writestr(folder + name, content)
    return path
