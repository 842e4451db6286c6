"""Optimisers for the p-centre problem: the least radius, which users know as the longest time.

They see an engine and arrays, never a map. Start at `search`, which runs `least_radius` or `fewest`. Both go by
`trials`: each asks a `space` (`nodes` or `plane`) for a `set_cover` at a trial radius, and makes an `attempt` at it.
There `swaps` look for a cover, and `proof` rules one out. `restarts` is the paper's method, which stands alone.
"""
