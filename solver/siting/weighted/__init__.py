"""Optimisers for weighted goals: the most weight within a time, and the least mean time. They see no map.

Each run first finds good sites (`sampling`), and then proves how good they are (`search`). Start at `MaximalCover.most`
in `most_covered`, which runs the two. `least_mean` does the same for the mean. `least_time` and `fewest` ask
`most_covered` again and again, at other times or counts. docs/method.md has the proof.

Words:
- A *row* is a point of demand, by its position in the problem's arrays. A *group* is some neighbouring rows.
- A row's *price* is what it costs when a given site serves it, and its *cap* what it costs when none does.
- A *block* is a set of allowed sites that lie close together, known by a whole number, its *id*. A *site* is a block
  of one.
- A block's *column* says how much it would save each group. It is at least as good as all of its sites together.
  Its *entries* are each some weight of a group at one price.
- A *dual* is a group's Lagrangian multiplier. A column's *load* is what it would gain at the duals, and its *share*
  is its part in the relaxation's fractional answer.
- A *slot* holds one chosen column. A *kick* forces a few other columns in. A *dive* chooses among blocks, and follows
  each down to a site.
- Sampling keeps its most promising other sites in a *pool*. Its *runners-up* are those that it would add next.
- Blocks are *quick* if their times cost next to nothing, *listed* if each is a single site from the start, and
  *sketched* if their times may be too long. Sketched blocks only help to find sites.

| Module | Holds |
|---|---|
| `problem` | What is asked and what is answered |
| `blocks`, `node_blocks`, `plane_blocks`, `landmarks` | The blocks, and the times from them |
| `costs`, `groups` | The groups, and how times become a column |
| `table` | The columns of the blocks that have not been split |
| `relaxation`, `entries` | The bound |
| `incumbent` | The best sites so far |
| `greedy` | A first set of sites, for `fewest` |
| `swaps` | The local search among columns |
| `slack` | Moves that cut the mean, as far as a goal that is already met allows |
"""
