"""Simulated trees with metadata, for the tests of pictures."""

import random

import numpy as np
import phylors as ph

HOSTILE = [
    "</script><script>window.hacked=1</script>",
    "<img src=http://127.0.0.1:9/x onerror=window.hacked=1>",
    "<!--<script>",
    "]]>&amp;\"'{{script}}",
    "$x^2$ \\frac",
    "line\nbreak\x00\u2028",
]


def sampled(leaves, shape="random"):
    """A tree with support and many edges of length 0, and a table with a row for each of its leaves."""
    rng = random.Random(leaves)
    parent, tips = [-1], [0]
    while len(tips) < leaves:
        split = rng.randrange(len(tips)) if shape == "random" else -1
        parent += [tips[split]] * 2
        tips[split] = len(parent) - 2
        tips.append(len(parent) - 1)
    names, support = [""] * len(parent), [rng.randrange(101) for _ in parent]
    for rank, tip in enumerate(tips):
        names[tip], support[tip] = f"sample_{rank}" + "W" * rng.choice([0, 0, 1, 9]), np.nan
    length = [rng.choice([0, 0.001, rng.random() / 10]) for _ in parent]
    table = {
        "id": [names[tip] for tip in tips],
        "host": [rng.choice(["bat", "pig", "human"]) for _ in tips],
        "collection date": [f"{rng.randrange(2000, 2021)}-03-01" for _ in tips],
    }
    return ph.Tree(parent, names=names, length=length, support=support), table


def hostile():
    """A tree whose names, and a table whose heading and cells, try to be markup."""
    tree = ph.Tree([-1, *[0] * len(HOSTILE)], names=["", *HOSTILE], length=range(len(HOSTILE) + 1))
    return tree, {"id": HOSTILE, HOSTILE[0]: HOSTILE[::-1]}
