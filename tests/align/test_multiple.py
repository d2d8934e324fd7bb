"""Multiple alignment. The data is simulated unless it is from the public set."""

import itertools

import numpy as np
import phylors as ph
import pytest
from Bio.Data import CodonTable
from Bio.Seq import Seq
from phylors._align import codons
from phylors._data.alphabet import reverse_complement as turned
from support import (
    DATA,
    command,
    file,
    has_three_pairs,
    mutated,
    needs_data,
    one_warning,
    random_text,
    saved,
    three_pairs,
)

AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"


def family(count, length, letters="ACGT", rate=0.03, seed=0):
    """A true alignment, with substitutions and deletions along a random tree."""
    rng = np.random.default_rng(seed)

    def descend(row):
        row = np.where((rng.random(length) < rate) & (row != "-"), rng.choice(list(letters), length), row)
        for start in np.flatnonzero(rng.random(length) < rate / 20):
            row[start : start + rng.integers(1, 6)] = "-"
        return row

    rows = [rng.choice(list(letters), length)]
    while len(rows) < count:
        parent = rows.pop(rng.integers(len(rows)))
        rows += [descend(parent), descend(parent)]
    return {f"s{k}": "".join(row) for k, row in enumerate(rows)}


def bare(rows):
    return {name: row.replace("-", "") for name, row in rows.items()}


def pairs(a, b):
    """The positions of the letters that two rows put together."""
    first, second = (np.cumsum(np.array(list(row)) != "-") for row in (a, b))
    return {(i, j) for i, j, x, y in zip(first, second, a, b, strict=True) if "-" not in (x, y)}


def recall(found, truth):
    names = list(truth)[-12:]
    both = [
        (pairs(found[a], found[b]), pairs(truth[a], truth[b])) for a, b in itertools.combinations(names, 2)
    ]
    return sum(len(ours & true) for ours, true in both) / sum(len(true) for _, true in both)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("count", "length", "letters"),
    [(30, 200, AMINO_ACIDS), (30, 200, "ACGU"), (700, 90, AMINO_ACIDS), (12, 20_000, "ACGT")],
)
def test_the_true_alignment_is_nearly_found(count, length, letters):
    truth = family(count, length, letters)
    found = ph.align_multiple(bare(truth))
    assert (found.aligned, list(bare(found).items())) == (True, list(bare(truth).items()))
    assert recall(found, truth) > 0.97
    assert all(set(column) != {"-"} for column in zip(*found.sequences, strict=True))


def test_names_case_and_duplicates_survive_in_any_order():
    rows = list(bare(family(9, 150)).values())
    rows += [rows[2].lower(), rows[2].replace("T", "U"), rows[3][:50] + "NRY" + rows[3][53:]]
    given = ph.Sequences(rows, names="abcdefghiaxy", descriptions="ABCDEFGHIJKL")
    found = ph.align_multiple(given)
    assert (found.names, found.descriptions) == (given.names, given.descriptions)
    assert [row.replace("-", "") for row in found.sequences] == rows
    assert found.sequences[2] == found.sequences[9].upper() == found.sequences[10].replace("U", "T")
    assert ph.align_multiple(rows[::-1], threads=1).sequences[::-1] == found.sequences
    assert ph.align_multiple(found).sequences == found.sequences


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("letters", "scoring"),
    [
        ("ACGT", ph.Scoring(match=2, mismatch=-3, gap_open=5, gap_extend=2)),
        ("ACGT", ph.Scoring(match=1, mismatch=-9, gap_open=1, gap_extend=0.5)),
        (AMINO_ACIDS, ph.Scoring("BLOSUM62", gap_open=11, gap_extend=1)),
    ],
)
def test_two_sequences_get_the_pairwise_optimum(letters, scoring):
    rng = np.random.default_rng(0)
    for length in (25, 40, 64, 65, 200, 900):
        a = random_text(rng, length, letters)
        b = mutated(rng, a[rng.integers(length * 3 // 4) :], 0.2, letters) + random_text(rng, 5, letters)
        rows = ph.align_multiple(
            [a, b], scoring=scoring, alphabet="dna" if len(letters) == 4 else "protein"
        ).sequences
        kinds = ["I" if y == "-" else "D" if x == "-" else x + y for x, y in zip(*rows, strict=True)]
        runs = [(kind, len(list(run))) for kind, run in itertools.groupby(kinds)]
        total = sum(
            count * ph.score(*kind, scoring=scoring, band=0) for kind, count in runs if len(kind) == 2
        )
        total -= sum(
            scoring.gap_open + (count - 1) * scoring.gap_extend
            for kind, count in runs[1:-1]
            if len(kind) == 1
        )
        assert total == ph.score(a, b, mode="semiglobal", scoring=scoring)


@pytest.mark.parametrize(("letters", "length"), [("ACGT", 500), ("ACGT", 1500), (AMINO_ACIDS, 400)])
def test_fragments_find_their_place(letters, length):
    truth, rng = family(24, length, letters), np.random.default_rng(0)
    for name in list(truth)[::3]:
        start = rng.integers(length - length // 6)
        truth[name] = ("-" * start + truth[name][start : start + length // 6]).ljust(length, "-")
    assert recall(ph.align_multiple(bare(truth)), truth) > 0.97


def test_the_other_strand_is_turned_round():
    rows = bare(family(8, 300))
    with one_warning("'s1', 's6' are on the other strand"):
        assert ph.align_multiple(
            rows | {name: turned(rows[name]) for name in ("s1", "s6")}
        ) == ph.align_multiple(rows)


@pytest.mark.parametrize("letters", ["ACGT", AMINO_ACIDS])
def test_a_stranger_is_named(letters):
    rows, stranger = (
        bare(family(10, 300, letters, 0.1)),
        {"odd": random_text(np.random.default_rng(9), 280, letters)},
    )
    with one_warning("resembles 'odd';"):
        ph.align_multiple(rows | stranger)
    with one_warning("resembles 'odd';"):
        ph.align_multiple(stranger, add_to=ph.align_multiple(rows))


@pytest.mark.parametrize(("letters", "length"), [("ACGT", 3000), (AMINO_ACIDS, 300)])
def test_adding(letters, length):
    truth = family(20, length, letters)
    old = {name: truth[name] for name in list(truth)[:14]}
    new = bare({name: row for name, row in truth.items() if name not in old})
    assert recall(ph.align_multiple(new, add_to=old), truth) > 0.97
    row = bare(old)["s0"]
    new = {
        "long": row[:100] + letters[-1] * 7 + row[100:],
        "part": row[50:150],
        "early": letters[1] * 4 + row,
    }
    grown = ph.align_multiple(new, add_to=old)
    assert bare(grown) == bare(old) | new
    assert all(pairs(grown["s0"], grown[name]) == pairs(old["s0"], old[name]) for name in old)
    with one_warning("11 inserted letters were dropped: 7 from 'long', 4 from 'early'"):
        kept = ph.align_multiple(new, add_to=old, keep_columns=True)
    assert (kept.aligned, kept.sequences[:14]) == (True, tuple(old.values()))


def test_added_sequences_take_the_strand_of_the_alignment():
    truth = family(9, 300)
    old, new = {"s0": truth["s0"]}, {name: turned(row) for name, row in bare(truth).items() if name != "s0"}
    with one_warning("other strand"):
        assert bare(ph.align_multiple(new, add_to=old)) == bare(truth)


def coding_genes():
    rng, table = np.random.default_rng(0), CodonTable.standard_dna_table.forward_table
    choices = {acid: [codon for codon in table if table[codon] == acid] for acid in AMINO_ACIDS}
    proteins = bare(family(8, 120, AMINO_ACIDS, 0.1))
    return proteins, {
        name: "".join(rng.choice(choices[acid]) for acid in row) for name, row in proteins.items()
    }


def test_codons_follow_the_alignment_of_the_proteins():
    proteins, genes = coding_genes()
    found = ph.align_multiple(genes, codons=True)
    assert bare(found) == genes
    assert {name: str(Seq(row).translate()) for name, row in found.items()} == dict(
        ph.align_multiple(proteins)
    )
    grown = ph.align_multiple(
        {"new": genes["s1"][:90] + "TGGTGG" + genes["s1"][90:]}, add_to=found, codons=True
    )
    assert (
        str(Seq(grown["new"]).translate()).replace("-", "")
        == proteins["s1"][:30] + "WW" + proteins["s1"][30:]
    )


def test_frameshifts_and_stops_are_named_and_cost_the_others_nothing():
    _, genes = coding_genes()
    genes = {name: row + "TAA" for name, row in genes.items()}
    odd = {
        "shift": genes["s1"][:60] + "A" + genes["s1"][60:],
        "stop": genes["s2"][:60] + "TGA" + genes["s2"][63:],
    }
    odd["cut"] = genes["s3"][1:]
    with one_warning(
        "frameshift.* in 'shift'; and an inner stop codon in 'stop'; and a partial codon.* in 'cut'"
    ):
        found = ph.align_multiple(odd | genes, codons=True)
    assert (found.aligned, bare(found)) == (True, odd | genes)
    assert len(pairs(found["shift"], found["s1"])) == len(genes["s1"])
    assert found["cut"][1:] == found["s3"][1:]
    assert "*" not in Seq(found["s5"].replace("---", "")).translate()[:-1]
    ph.align_multiple(genes | {"stop": odd["stop"]}, codons=True, genetic_code=4)


def test_the_genetic_codes_agree_with_biopython():
    for number in codons._CHANGES:
        table, every = (
            CodonTable.unambiguous_dna_by_id[number],
            list(map("".join, itertools.product("ACGT", repeat=3))),
        )
        expected = "".join(table.forward_table.get(codon, "*") for codon in every)
        assert (
            codons._translated("".join(every).lower().replace("t", "u"), codons.genetic_code(number))
            == expected
        )


def test_small_and_empty_input():
    assert ph.align_multiple({"a": "AC-GT"})["a"] == "ACGT"
    assert ph.align_multiple(["A", "A", "A"]).sequences == ("A", "A", "A")
    with one_warning("'b' has no letters"):
        assert ph.align_multiple({"a": "ACGT", "b": "", "c": "ACGT"})["b"] == "----"


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ({}, {}, "no sequences"),
        (["", "--"], {}, "all the sequences are empty"),
        ({"gene": "ACGT" * 20, "enzyme": "MKLFEPQI" * 5}, {}, "'gene' is dna and 'enzyme' is protein"),
        ({"x": "MKLFEPQI" * 5}, {"add_to": {"a": "ACGT" * 9}}, "the alignment is dna and 'x' is protein"),
        (["0101", "011"], {}, "is for DNA, RNA and proteins"),
        (["ACGT"], {"add_to": ["AC", "ACG"]}, "differ in length"),
        ({"a": "ACGT"}, {"add_to": {"a": "ACGT"}}, "has 'a' already"),
        (["ACGT"], {"keep_columns": True}, "give add_to"),
        (["MKLF"], {"codons": True}, "these are proteins"),
        (["ATG"], {"codons": True, "genetic_code": 7}, "unknown genetic code 7"),
        (["ATGTGAAAATGAAAATGACTAACTAACTAAAAA"], {"codons": True}, "choose the genetic_code"),
        (["ACGT"], {"scoring": ph.Scoring(b_gap_open=3)}, "treat both alike"),
    ],
)
def test_bad_input_names_its_cause(source, options, message):
    with pytest.raises(ph.PhylorsError, match=message):
        ph.align_multiple(source, **options)


def test_trees_align_what_needs_columns(tmp_path):
    rows = {name: row[3 * k :] for k, (name, row) in enumerate(three_pairs(0).items())}
    alignment = ph.align_multiple(rows)
    assert ph.distances(rows, align_mode="multiple") == ph.distances(alignment)
    assert ph.build_tree(rows, bootstrap=20) == ph.build_tree(alignment, bootstrap=20)
    assert ph.concatenate([rows, rows])["B1"] == alignment["B1"] * 2
    result = command(
        "tree", saved(tmp_path / "in.fa", rows), "-b", 20, "--save-alignment", tmp_path / "out.phy"
    )
    assert has_three_pairs(result.stdout)
    assert "aligned 6 sequences in 1200 columns" in result.stderr
    assert ph.read_sequences(tmp_path / "out.phy") == alignment


def test_the_command(tmp_path):
    rows = bare(family(5, 100))
    first = saved(tmp_path / "a.fa", {f"{name} note": row for name, row in rows.items()})
    assert command("msa", first, "-o", tmp_path / "out.nex").returncode == 0
    assert ph.read_sequences(tmp_path / "out.nex") == ph.align_multiple(rows)
    grown = command(
        "msa", "-", "--add-to", tmp_path / "out.nex", "-f", "phylip", stdin=f">new\n{rows['s1']}\n"
    ).stdout
    assert ph.read_sequences(file(grown))["new"] == ph.align_multiple(rows)["s1"]


@needs_data
def test_real_genomes_and_families():
    assert len(ph.align_multiple(DATA / "real/dna_unaligned/zika_genomes.fasta").sequences[0]) < 10_900
    for name in ("dna_unaligned/ls_orchid.fasta", "protein_unaligned/globins45.fa"):
        assert ph.align_multiple(DATA / "real" / name).aligned
