"""Sequences on the other strand, cut elsewhere on a circle, or with inversions. The data is simulated."""

import numpy as np
import phylors as ph
import pytest
from phylors._data.alphabet import reverse_complement as turned
from support import evolved, has_three_pairs, mutated, one_warning, random_text, three_pairs


@pytest.mark.parametrize("length", [30, 80, 400, 5000])
@pytest.mark.parametrize("odd", [["A1"], ["B2", "C1"]])
@pytest.mark.parametrize("options", [{}, {"aligned": True}, {"aligned": False}, {"model": "edit"}])
def test_the_other_strand_is_turned_round(length, odd, options):
    rows = three_pairs(length, length)
    with one_warning(f"^{', '.join(map(repr, odd))} (is|are) on the other strand"):
        found = ph.distances(rows | {name: turned(rows[name]) for name in odd}, **options)
    assert found == ph.distances(rows, **options)


def test_it_is_found_among_many_and_among_distant_ones():
    rows = evolved(400, 600, rate=0.02, gaps=0.02)
    with one_warning("^'t7', 't333' are"):
        assert ph.distances(rows | {name: turned(rows[name]) for name in ("t7", "t333")}) == ph.distances(
            rows
        )
    rows = three_pairs(0, 700, deep=0.12, shallow=0.12)
    with one_warning("^'C2' is"):
        assert ph.distances(rows | {"C2": turned(rows["C2"])}, aligned=False) == ph.distances(
            rows, aligned=False
        )


def test_a_row_that_was_aligned_the_wrong_way_round_is_aligned_anew():
    rows = {name: row + "-" * 40 for name, row in three_pairs(0).items()}
    wrong = turned(rows["B2"].rstrip("-"))
    rows["B2"] = "-" * 9 + wrong[:500] + "-" * 31 + wrong[500:]
    with one_warning("'B2' .* aligned anew"):
        assert has_three_pairs(ph.build_tree(rows))
    with pytest.raises(ph.PhylorsError, match="--unaligned"), one_warning("'B2'"):
        ph.build_tree(rows, aligned=True)


@pytest.mark.parametrize("has_indels", [False, True])
def test_circles_cut_at_different_places_and_on_both_strands(has_indels):
    rng, rows = np.random.default_rng(0), three_pairs(0, 6000)
    rows = {name: mutated(rng, row, 0.002 * has_indels) for name, row in rows.items()}
    cuts = zip(rows.items(), [0, 3000, 100, 5900, 1500, 4400], strict=True)
    cut = {name: row[at:] + row[:at] for (name, row), at in cuts}
    with one_warning("'B1' is on the other strand.* another place of a circle"):
        found = ph.distances(cut | {"B1": turned(cut["B1"])})
    assert found.condensed == pytest.approx(ph.distances(rows, aligned=False).condensed, abs=2e-3)


def test_circles_cut_a_few_bases_apart():
    rows = three_pairs(0, 3000)
    with one_warning("look unaligned"):
        assert has_three_pairs(ph.build_tree(rows | {"B2": rows["B2"][25:] + rows["B2"][:25]}))


@pytest.mark.parametrize("is_aligned", [False, True])
@pytest.mark.parametrize(("start", "end"), [(7000, 9000), (300, 700), (1040, 1160), (2000, 7500)])
def test_an_inversion_is_named_and_is_no_difference(is_aligned, start, end):
    rows = three_pairs(1, 12_000, 0.004, 0.001)
    rows = {name: row[k * (not is_aligned) :] for k, (name, row) in enumerate(rows.items())}
    inverted = {
        name: rows[name][:start] + turned(rows[name][start:end]) + rows[name][end:] for name in ("A2", "C1")
    }
    with one_warning("^'A2', 'C1' have an inversion"):
        found = ph.distances(rows | inverted)
    assert found.condensed == pytest.approx(ph.distances(rows).condensed, rel=0.3)


def test_repeats_hairpins_and_strangers_are_left_alone():
    rng = np.random.default_rng(0)
    repeat, stem, rest = (random_text(rng, length) for length in (400, 150, 3000))
    genome = repeat + rest[:1000] + stem + rest[1000:1100] + turned(stem) + rest[1100:] + repeat
    assert ph.distances([mutated(rng, genome, 0.05) for _ in range(5)], "p").condensed.max() < 0.1
    assert ph.distances([random_text(rng, 300 + k) for k in range(60)], "p").condensed.min() > 0.3
    assert ph.distances(["A" * 40, "T" * 40, "A" * 40], "p").condensed.tolist() == [1, 0, 1]


def test_a_fragment_that_was_only_padded_is_aligned_anew():
    rows = three_pairs(0)
    with one_warning("look unaligned"):
        assert has_three_pairs(ph.build_tree(rows | {"B2": rows["B2"][300:].ljust(1200, "-")}))
