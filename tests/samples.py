"""Tiny sample files in each format that the instance readers accept."""

import zipfile

import numpy as np

from mptsp_graph.model.instance import all_pairs, assemble

TSPLIB = (
    "NAME: box\nTYPE: TSP\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EUC_2D\n"
    "NODE_COORD_SECTION\n1 0 0\n2 3 0\n3 3 4\n4 0 4\nEOF\n"
)
TSPTW = "# three\n3\n0 5 7.5\n6 1 4\n8 3 1\n0 100\n10 20\n30 40\n# Sum of service times: 2\n"
SOLOMON = (
    "tiny\n\nVEHICLE\nNUMBER CAPACITY\n 2 30\n\nCUSTOMER\n"
    "CUST NO. XCOORD. YCOORD. DEMAND READY TIME DUE DATE SERVICE TIME\n\n"
    "0 0 0 0 0 99 0\n1 2 3 10 5 50 9\n2 2 2 25 0 60 9\n"
)
CVRPLIB = (
    "NAME : tiny\nTYPE : CVRP\nDIMENSION : 3\nEDGE_WEIGHT_TYPE : EUC_2D\nCAPACITY : 30\n"
    "NODE_COORD_SECTION\n1 0 0\n2 2 3\n3 2 2\nDEMAND_SECTION\n1 10\n2 0\n3 25\n"
    "DEPOT_SECTION\n2\n-1\nEOF\n"
)
SQUARE = ",a,b,c\na,0,1.5,2\nb,3,0,4\nc,5,6,0\n"
SIPLIB = {
    "prob.txt": "NAME two\r\nCOOMENT \r\nDIMENSION 2\r\nN_PATH : 2\r\n"
    "NODE_COORD_SECTION\r\n1 0 0\r\n2 3 4\r\n"
    "EDGE_WEIGHT_SECTION\r\n1 1 0\r\n1 2 7\r\n2 1 7\r\n2 2 0\r\nEOF",
    **{
        f"Scenario{n}.dat": "\r\n".join(map(str, ["C_ijk", 0, 0, n, 20, 30, 40, 0, 0]))
        for n in range(1, 12)
    },
}


def time_dependent_instance(periods, scenarios=2):
    """Make a time-dependent instance of three stops, with two paths a leg and random times."""
    times = np.random.default_rng(0).uniform(60, 600, (12, scenarios, len(periods)))
    return assemble({stop: {} for stop in "abc"}, *all_pairs(3, 2), times, periods=periods)


def zipped(path, files, folder=""):
    """Write a zip of `files`, a mapping from name to content. A content of None is left out."""
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in files.items():
            if content is not None:
                archive.writestr(folder + name, content)
    return path
