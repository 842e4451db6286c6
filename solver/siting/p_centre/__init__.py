"""Optimisers for the least worst time (the p-centre problem). They see an engine and arrays, never a map.

Start at `search`. It asks a `space` (`nodes` or `plane`) for a `set_cover` at a trial radius, and makes an `attempt`
at it: `swaps` look for a cover, and `proof` rules one out. `restarts` is the paper's method, which stands alone.
"""
