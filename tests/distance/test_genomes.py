import gzip
import math
import warnings
from functools import partial

import numpy as np
import phylors as ph
import pytest
from phylors._data.alphabet import reverse_complement
from phylors.io import genomes
from support import clades, command, evolved, random_text


def canonical(sequence, k):
    words = (sequence[start : start + k] for start in range(len(sequence) - k + 1))
    return {min(word, reverse_complement(word)) for word in words if "N" not in word}


def test_a_sketch_that_holds_every_word_gives_the_exact_formula():
    a, b = evolved(2, 3000, letters="ACGT" * 50 + "N").values()
    x, y = canonical(a, 11), canonical(b, 11)
    jaccard = len(x & y) / len(x | y)
    found = ph.distances([a, reverse_complement(b).lower(), a], "mash", kmer=11, sketch_size=10_000).condensed
    expected = -math.log(2 * jaccard / (1 + jaccard)) / 11
    assert found.tolist() == pytest.approx([expected, 0, expected])


def test_a_small_sketch_estimates_it():
    seqs = evolved(4, 200_000, rate=0.01)
    np.testing.assert_allclose(
        ph.distances(seqs, "mash").condensed, ph.distances(seqs, "jc69").condensed, rtol=0.15
    )


def test_strangers_are_undefined():
    rng = np.random.default_rng(0)
    with pytest.warns(ph.PhylorsWarning, match="undefined.*capped at 1"):
        ph.distances([random_text(rng, 500), random_text(rng, 600)], "mash")


def test_draft_genomes_are_one_taxon_a_file(tmp_path):
    seqs = evolved(5, 30_000, rate=0.01)
    for turn, (name, genome) in enumerate(seqs.items(), 1):
        cut = 4000 * turn
        (tmp_path / f"{name}.1.fna.gz").write_bytes(
            gzip.compress(f">a\n{genome[cut:]}\n>b\n{reverse_complement(genome[:cut])}\n".encode())
        )
    files = sorted(tmp_path.iterdir())
    result = command("tree", *files)
    assert "several contigs cannot be aligned end to end, so the model is mash" in result.stderr
    expected = ph.build_tree({f"{name}.1": genome for name, genome in seqs.items()})
    assert ph.robinson_foulds(ph.Tree.from_newick(result.stdout), expected) == 0
    assert clades(ph.build_tree(ph.read_genomes(files), model="mash"))[0] == set(expected.leaf_names)


@pytest.mark.slow
def test_sequences_too_long_to_align_are_sketched():
    genome = random_text(np.random.default_rng(1), 2_000_000)
    with pytest.warns(ph.PhylorsWarning, match=r"4.0e\+12 table cells, so the model is mash with 21-mers"):
        assert ph.distances([genome, genome[9:]]).condensed[0] < 1e-3


def test_drafts_stay_drafts_when_they_are_renamed_or_picked(tmp_path):
    rng = np.random.default_rng(0)
    genome = random_text(rng, 6000)
    ph.Sequences([genome[:3000], genome[3000:]]).write(tmp_path / "a.fa")
    ph.Sequences([genome[3000:], genome[:3000]]).write(tmp_path / "b.fa")
    drafts = ph.read_genomes([tmp_path / "a.fa", tmp_path / "b.fa"])
    for seqs in (drafts, ph.Sequences(drafts, names="xy"), {name: drafts[name] for name in "ba"}):
        with pytest.warns(ph.PhylorsWarning, match="the model is mash"):
            assert ph.distances(seqs).condensed[0] == 0


@pytest.mark.parametrize(
    "content", [">a b\nACgt\n\nAC\n>c\n>d\nTT", ">\n" + "ACGT" * 400_000 + "\n>x\nA\n"], ids=["short", "long"]
)
def test_a_tidy_genome_is_read_as_an_untidy_one(tmp_path, content):
    (tmp_path / "tidy.fa").write_bytes(content.encode())
    (tmp_path / "untidy.fa").write_bytes(content.replace("\n", "\r\n").encode())
    assert genomes._plain_genome(tmp_path / "untidy.fa") is None
    found, expected = genomes._plain_genome(tmp_path / "tidy.fa"), genomes._any_genome(tmp_path / "untidy.fa")
    assert (found.as_text(), found.as_text().contigs, *found[1:]) == (
        expected.letters,
        expected.letters.contigs,
        *expected[1:],
    )


def write_genomes(folder, kind):
    """Three related files, each just large enough to be sketched on trial."""
    rng = np.random.default_rng(1)
    length = {"large drafts": 510_000, "complete": 1_010_000}.get(kind, 110_000)
    ancestor = np.frombuffer(random_text(rng, length).encode(), np.uint8)
    for number in range(3):
        codes = ancestor.copy()
        codes[rng.integers(0, length, 300)] = ord("A")
        genome = codes.tobytes().decode()[number:]
        contigs = {
            "complete": [genome],
            "many contigs": [genome[at : at + 1000] for at in range(0, length, 1000)],
            "gapped": [genome[:500].lower() + "--" + genome[500:9000], genome[9000:]],
            "stray": [genome[:9000] + "E", genome[9000:]],
            "protein": [genome.translate(str.maketrans("ACG", "LEF")), "MK"],
        }.get(kind, [genome[:9000], genome[9000:]])
        if kind == "reads":
            reads = [genome[at : at + 100] for at in rng.integers(0, 5000, 2000 // (1 + 99 * (number == 2)))]
            text = "".join(f"@r\n{read}\n+\n{'I' * 100}\n" for read in reads)
        else:
            text = "".join(f">c{number}_{k}\n{contig}\n" for k, contig in enumerate(contigs))
        (folder / f"{number}.{'fq' if kind == 'reads' else 'fa'}").write_text(text)


def outcome(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = call()
            result = result.to_newick() if isinstance(result, ph.Tree) else result.condensed.tolist()
        except ph.PhylorsError as error:
            result = str(error)
    return result, [str(each.message) for each in caught]


@pytest.mark.parametrize(
    "kind", ["drafts", "large drafts", "complete", "many contigs", "gapped", "stray", "protein", "reads"]
)
def test_sketching_while_reading_changes_no_result_warning_or_error(tmp_path, kind):
    write_genomes(tmp_path, kind)
    whole = ph.read_genomes([tmp_path])
    calls = [
        partial(ph.distances, model="mash"),
        partial(ph.distances, model="mash", kmer=13, sketch_size=50),
        partial(ph.distances, model="mash", gaps="complete"),
        partial(ph.build_tree, method="incremental", model="mash"),
    ]
    if kind != "protein":
        calls += [ph.distances, partial(ph.distances, kmer=17), partial(ph.build_tree, method="incremental")]
    for call in calls:
        assert outcome(partial(call, tmp_path)) == outcome(partial(call, whole))


@pytest.mark.filterwarnings("ignore::phylors.PhylorsWarning")
@pytest.mark.parametrize("options", [{}, {"model": "mash"}, {"method": "incremental"}])
@pytest.mark.parametrize("kind", ["drafts", "large drafts"])
def test_genomes_are_not_held_for_their_sketches(tmp_path, monkeypatch, options, kind):
    write_genomes(tmp_path, kind)
    monkeypatch.delattr(genomes.GenomeFiles, "whole")
    assert sorted(ph.build_tree(tmp_path, **options).leaf_names) == ["0", "1", "2"]


def test_a_file_that_is_read_twice_warns_once(tmp_path):
    write_genomes(tmp_path, "drafts")
    (tmp_path / "0.fa").write_text("some title\n" + (tmp_path / "0.fa").read_text())
    _, messages = outcome(partial(ph.distances, tmp_path))
    assert sum("some title" in message for message in messages) == 1


def test_an_outgroup_inside_files_of_genes_leads_to_concatenate(tmp_path):
    rng = np.random.default_rng(0)
    for name in ("x.fa", "y.fa"):
        gene = random_text(rng, 200)
        ph.Sequences({taxon: gene[shift:] for shift, taxon in enumerate("abcd")}).write(tmp_path / name)
    error, (warning,) = outcome(partial(ph.build_tree, tmp_path, root="a"))
    assert "no taxon is named" in error
    assert "concatenate" in warning
