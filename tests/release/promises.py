"""Whether a surface still keeps the promises of an earlier one.

A surface maps each name to its facts, and each kind of fact has a rule for how it may change.
"""

import math

# A caller may pass more, and a reader may count on more.
MAY_GROW = {"takes", "has", "always", "bases", "spellings"}
# A reader has to handle less, and a caller has to give less.
MAY_SHRINK = {"gives", "needs"}
FLOORS = {"minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties"}
CEILINGS = {"maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties"}
LIMITS = FLOORS | CEILINGS | {"pattern"}


def broken(old, new):
    """A line for each promise of `old` that `new` does not keep."""
    lines = []
    for name, facts in old.items():
        if name not in new:
            lines.append(f"{name}: removed")
            continue
        for fact in sorted({*facts, *new[name]}):
            before, after = facts.get(fact), new[name].get(fact)
            if before != after and not _compatible(fact, before, after):
                lines.append(f"{name}: `{fact}` was {before!r}, and is {after!r}")
    return lines


def _compatible(fact, before, after):
    """A fact that is absent is None."""
    if fact in MAY_GROW:
        return set(before or ()) <= set(after or ()) or "any" in (after or ())
    if fact in MAY_SHRINK:
        return set(after or ()) <= set(before or ()) or "any" in (before or ())
    if fact == "positional":
        return (after or [])[: len(before or ())] == (before or [])
    if fact == "defaults":
        return all(name in (after or {}) and after[name] == value for name, value in (before or {}).items())
    if fact == "limits":
        return all(_no_tighter(name, (before or {}).get(name), value) for name, value in (after or {}).items())
    return False


def _no_tighter(name, before, after):
    kind = name.rpartition(" ")[2]
    if kind in FLOORS:
        return after <= (-math.inf if before is None else before)
    if kind in CEILINGS:
        return after >= (math.inf if before is None else before)
    return after == before
