"""GPS tracks as traffic and as visits.

1. Reading (`track_files`, `fix_reading`). Fixes that are repeated, unreliable by the tracker's
   account, implausibly dated or far off their track are counted and left out.
2. Clustering (`clusters`). Consecutive fixes within 30 m of each other become one cluster, and so
   does a phone's walk to a door and back.
3. Map matching (`map_matching`, `viterbi`). A hidden Markov model finds the likeliest path: near
   the clusters, quick, and with few U-turns.
4. Stay-point detection (`stay_points`). A vehicle that stands long enough is staying, unless it is
   in a queue: it creeps forward, or loses as much time just before and after.
5. Travel times (`passages`). The time between two clusters is shared among the streets by their
   free-flow times. A stay does not count, nor do the steps to and from it. A passage that is
   implausibly fast for its street is left out.

The matcher is written here because it must keep this network's turn restrictions, which
leuvenmapmatching and fastmm do not take. mappymatch is pure Python and meant for dense tracks, and
Valhalla matches on its map under its rules.
"""
