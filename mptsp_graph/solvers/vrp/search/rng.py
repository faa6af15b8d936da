"""A linear congruential generator with Knuth's constants, which is faster than Numba's generator.

`rng` is an int64 array whose one element is the generator's state.
"""

from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.compiled import compiled_inline


@compiled_inline
def draw_uniform(rng: Ints) -> float:
    """Draw a number from [0, 1)."""
    rng[0] = rng[0] * 6364136223846793005 + 1442695040888963407
    return float(((rng[0] >> 24) & (2**40 - 1)) * 2.0**-40)  # The low bits are the least random.


@compiled_inline
def draw_index(rng: Ints, count: int) -> int:
    """Draw an integer from `range(count)`."""
    return int(draw_uniform(rng) * count)
