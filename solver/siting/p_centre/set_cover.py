"""The set-cover problem at one trial radius, and the reductions that shrink it without changing its answer."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array, no_nodes
from ..clock import Tick

_WORTH_REPEATING = 0.7  # another pass follows only if the last shrank the table to this share
_AT_ONCE = 200_000  # words compared in one array operation; more would leave the processor's cache


@dataclass(frozen=True)
class SetCover:
    """Choose distinct options so that each row is covered `need` times."""

    covers: Array  # bool (options, rows)
    need: Array  # (rows,)
    sites: Array  # the site that each option stands for
    witnesses: Array  # the witness that each row stands for
    clashes: Callable[[int], Array] | None = None  # marks the options that may not be chosen with one

    def keep(self, options: Array | slice, rows: Array | slice) -> SetCover:
        covers = self.covers if isinstance(rows, slice) else np.ascontiguousarray(self.covers.T[rows].T)
        return replace(
            self,
            covers=covers[options],
            need=self.need[rows],
            sites=self.sites[options],
            witnesses=self.witnesses[rows],
        )


def reduce_cover(set_cover: SetCover, tick: Tick) -> SetCover:
    """Drop the rows that another row implies, and the options that enough others contain."""
    drop_options = set_cover.clashes is None  # an option's better neighbour may clash where it does not
    while len(set_cover.need) and set_cover.covers.any(axis=0).all():
        before = set_cover.covers.size
        inner, outer = _containments(
            np.ascontiguousarray(set_cover.covers.T), tick, np.argsort(-set_cover.need, kind="stable")
        )
        implied = np.zeros(len(set_cover.need), dtype=bool)
        implied[outer[set_cover.need[inner] >= set_cover.need[outer]]] = True
        set_cover = set_cover.keep(slice(None), np.flatnonzero(~implied))
        if not drop_options:
            break
        # If `need` others contain an option, a cover either leaves one of them free or can do without it.
        set_cover = set_cover.keep(np.flatnonzero(set_cover.covers.any(axis=1)), slice(None))
        inner, _ = _containments(set_cover.covers, tick, np.arange(len(set_cover.covers)))
        set_cover = set_cover.keep(
            np.bincount(inner, minlength=len(set_cover.covers)) < set_cover.need.max(), slice(None)
        )
        if set_cover.covers.size > _WORTH_REPEATING * before:
            break
    return set_cover


def _containments(sets: Array, tick: Tick, order: Array) -> tuple[Array, Array]:
    """Return the pairs (inner, outer) of non-empty sets with one inside the other.

    Of two equal sets, the one earlier in `order` is the inner.
    """
    sizes = sets.sum(axis=1, dtype=np.int32)
    frequency = sets.sum(axis=0, dtype=np.int32)
    rank = sizes.astype(np.int64) * len(sets) + np.argsort(order)
    packed = np.packbits(sets, axis=1)
    words = np.pad(packed, ((0, 0), (0, -packed.shape[1] % 8))).view(np.uint64)
    missing = np.ascontiguousarray(~words.T)
    # Whatever contains a set holds its rarest member, so few sets need comparing with it.
    by_rarity = np.argsort(frequency, kind="stable")
    rarest = by_rarity[sets.take(by_rarity, axis=1).argmax(axis=1)]
    grouped = np.argsort(rarest, kind="stable")
    inners = [no_nodes()]
    outers = [no_nodes()]
    for group in np.split(grouped, np.flatnonzero(np.diff(rarest[grouped])) + 1):
        tick()
        holders = np.flatnonzero(sets[:, rarest[group[0]]])
        inside = rank[group, None] < rank[holders]
        own = words[group]
        used = np.flatnonzero(own.any(axis=0))
        if inside.size * len(used) < _AT_ONCE:
            inside &= ~(own.T[used, :, None] & missing[used[:, None], holders][:, None, :]).any(axis=0)
        else:
            for word in used:
                inside &= (own[:, word, None] & missing[word, holders]) == 0
        inner, outer = np.nonzero(inside)
        inners.append(group[inner])
        outers.append(holders[outer])
    return np.concatenate(inners), np.concatenate(outers)
