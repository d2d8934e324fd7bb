"""Likelihood by its plain definition, and alignments simulated under the same models."""

import numpy as np
from phylors._infer.protein_rates import AMINO_ACIDS, RATES
from scipy import linalg, special, stats

CODES = {"R": "AG", "Y": "CT", "K": "GT", "B": "CGT", "U": "T"}, {"B": "ND", "Z": "QE", "J": "IL"}


class Process:
    """`exchange` is AC, AG, AT, CG, CT and GT, or the name of a protein model."""

    def __init__(
        self, exchange=(1,) * 6, frequencies=None, shape=None, invariable=0, categories=4, ascertained=False
    ):
        self.letters = AMINO_ACIDS if isinstance(exchange, str) else "ACGT"
        size = len(self.letters)
        matrix, own = np.zeros((size, size)), np.ones(size)
        if size == 20:
            matrix[np.tril_indices(20, -1)], own = np.split(np.array(RATES[exchange].split(), float), [190])
        else:
            matrix[np.triu_indices(4, 1)] = exchange
        self.frequencies = own / own.sum() if frequencies is None else np.array(frequencies)
        matrix = (matrix + matrix.T) * self.frequencies
        matrix -= np.diag(matrix.sum(axis=1))
        self.matrix, self.ascertained = matrix / -(self.frequencies @ matrix.diagonal()), ascertained
        rates = np.ones(1)
        if shape:
            borders = stats.gamma.ppf(np.linspace(0, 1, categories + 1), shape)
            rates = np.diff(special.gammainc(shape + 1, borders)) * categories
        self.rates = np.append(rates / (1 - invariable), 0)
        self.shares = np.append(np.full(len(rates), (1 - invariable) / len(rates)), invariable)

    def site_log_likelihoods(self, tree, rows):
        """Pruning in logarithms, which cannot underflow."""
        size, by_rate = len(self.letters), []
        meanings = dict(zip(self.letters, self.letters, strict=True)) | CODES[size == 20]
        with np.errstate(divide="ignore"):
            tips = {
                name: np.log(
                    [
                        [state in meanings.get(letter, self.letters) for state in self.letters]
                        for letter in row.upper() + self.letters
                    ],
                    dtype=float,
                )
                for name, row in rows.items()
            }
            for rate in self.rates:
                below = [tips.get(name, 0) for name in tree.names]
                for node in range(len(below) - 1, 0, -1):
                    change = np.log(linalg.expm(self.matrix * rate * tree.length[node]).clip(0))
                    below[tree.parent[node]] = below[tree.parent[node]] + np.logaddexp.reduce(
                        change + below[node][:, None], axis=2
                    )
                by_rate.append(np.logaddexp.reduce(below[0] + np.log(self.frequencies), axis=1))
            values = np.logaddexp.reduce(np.log(self.shares)[:, None] + by_rate)
        return values[:-size] - (np.log1p(-np.exp(values[-size:]).sum()) if self.ascertained else 0)

    def simulate(self, rng, tree, sites):
        category = rng.choice(len(self.rates), sites, p=self.shares)
        states = [rng.choice(len(self.letters), sites, p=self.frequencies)]
        root = np.sqrt(self.frequencies)
        values, vectors = np.linalg.eigh(self.matrix * root[:, None] / root)
        for parent, length in zip(tree.parent[1:], tree.length[1:], strict=True):
            decayed = vectors * np.exp(values * length * self.rates[:, None, None])
            below = (decayed @ vectors.T / root[:, None] * root).cumsum(axis=2)[..., :-1]
            states.append((below[category, states[parent]] < rng.random((sites, 1))).sum(axis=1))
        letters = np.frombuffer(self.letters.encode(), np.uint8)
        return {tree.names[leaf]: letters[states[leaf]].tobytes().decode() for leaf in tree.leaves}


GTR = Process((1.4, 4.2, 0.8, 1.1, 6, 1), (0.3, 0.2, 0.26, 0.24), shape=0.6)


def scaled(tree, factor):
    return type(tree)(tree.parent, names=tree.names, length=tree.length * factor)


def blurred(rng, rows, letters, share=0.1):
    """`rows` with that share of their letters replaced by any of `letters`."""
    return {
        name: "".join(np.where(rng.random(len(row)) < share, rng.choice(list(letters), len(row)), list(row)))
        for name, row in rows.items()
    }


def variable_sites(rows, unknown="-N"):
    columns = [column for column in zip(*rows.values(), strict=True) if len(set(column) - set(unknown)) > 1]
    return dict(zip(rows, map("".join, zip(*columns, strict=True)), strict=True))
