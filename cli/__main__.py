"""`python -m mptsp_graph.cli` is the `mptsp` command."""

from mptsp_graph.cli.main import main

if __name__ == "__main__":
    main()
