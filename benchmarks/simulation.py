"""Sequences with a known tree and a known alignment: GTR or LG, gamma rates, and optional indels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import workloads as w

GAP = ord("-")


@dataclass
class Truth:
    newick: str
    rows: dict[str, str]  # the true alignment, in random order

    @property
    def unaligned(self) -> dict[str, str]:
        return {name: row.replace("-", "") for name, row in self.rows.items()}


def model(alphabet: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Letters, frequencies, and a rate matrix with one expected change per unit of time."""
    if alphabet == "dna":
        letters, numbers = b"ACGT", [1.4, 4.2, 0.8, 1.1, 6.0, 1.0, 0.30, 0.21, 0.25, 0.24]
    else:
        letters = b"ARNDCQEGHILKMFPSTWYV"
        numbers = [float(word) for word in (w.DATA / "models/lg.dat").read_text().split()[:210]]
    size = len(letters)
    frequencies = np.array(numbers[-size:]) / sum(numbers[-size:])
    rates = np.zeros((size, size))
    rates[np.tril_indices(size, -1)] = numbers[:-size]
    rates = (rates + rates.T) * frequencies
    rates -= np.diag(rates.sum(axis=1))
    return np.frombuffer(letters, np.uint8), frequencies, rates / -(frequencies @ rates.diagonal())


def simulate(
    taxa: int,
    sites: int,
    mean_branch: float,
    *,
    alphabet: str = "dna",
    gamma: float = 0.6,
    indels: float = 0.0,
    seed: int = w.SEED,
) -> Truth:
    """Evolve along a Yule tree with exponential branch lengths. `indels` is their rate per substitution."""
    rng = np.random.default_rng(seed)
    letters, frequencies, rates = model(alphabet)
    pace = -rates.diagonal().min()  # events come at one pace, and some leave the letter as it is
    jumps = np.cumsum(np.eye(len(letters)) + rates / pace, axis=1)
    column_rate = rng.gamma(gamma, 1 / gamma, sites)
    following = dict(
        zip(range(-1, sites), [*range(sites), None], strict=True)
    )  # the columns, as a linked list
    fixed_weights = np.cumsum(column_rate)

    def draw(count: int) -> np.ndarray:
        return rng.choice(len(letters), count, p=frequencies).astype(np.uint8)

    def descend(columns: np.ndarray, states: np.ndarray, length: float) -> tuple[np.ndarray, np.ndarray]:
        nonlocal column_rate
        states = states.copy()
        weights = np.cumsum(column_rate[columns]) if indels else fixed_weights
        events = rng.poisson(pace * length * weights[-1])
        places = weights.searchsorted(rng.random(events) * weights[-1])
        for place, chance in zip(places, rng.random(events), strict=True):
            states[place] = min(jumps[states[place]].searchsorted(chance), len(letters) - 1)
        for _ in range(rng.poisson(indels * length * len(states))):
            size, place = min(int(rng.zipf(1.7)), 30), int(rng.integers(1, len(states)))
            if rng.random() < 0.5 and len(states) > 60:
                columns, states = (
                    np.delete(array, slice(place, place + size)) for array in (columns, states)
                )
                continue
            new, left = range(len(column_rate), len(column_rate) + size), int(columns[place - 1])
            column_rate = np.append(column_rate, rng.gamma(gamma, 1 / gamma, size))
            following.update(zip([left, *new], [*new, following[left]], strict=True))
            columns, states = np.insert(columns, place, new), np.insert(states, place, draw(size))
        return columns, states

    names = [f"t{number}" for number in rng.permutation(taxa)]
    leaves: dict[str, tuple[np.ndarray, np.ndarray]] = {}

    def grow(count: int, columns: np.ndarray, states: np.ndarray) -> str:
        if count == 1:
            leaves[name := names.pop()] = columns, states
            return name
        left, lengths = int(rng.integers(1, count)), rng.exponential(mean_branch, 2)
        sides = zip((left, count - left), lengths, strict=True)
        return (
            "(" + ",".join(f"{grow(size, *descend(columns, states, t))}:{t:.6g}" for size, t in sides) + ")"
        )

    newick = grow(taxa, np.arange(sites), draw(sites)) + ";"
    position, column = np.empty(len(column_rate), int), -1
    for rank in range(len(position)):
        position[column := following[column]] = rank
    rows = {}
    for number in range(taxa):
        columns, states = leaves.pop(f"t{number}")
        row = np.full(len(position), GAP, np.uint8)
        row[position[columns]] = letters[states]
        rows[f"t{number}"] = row.tobytes().decode()
    return Truth(newick, rows)
