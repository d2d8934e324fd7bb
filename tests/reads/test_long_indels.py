"""Insertions and deletions that are too long to lie inside one alignment of a read."""

import numpy as np
import phylors as ph
import pytest
from phylors._data.alphabet import reverse_complement
from support import mutated, random_text, replay

REFERENCE = random_text(np.random.default_rng(0), 40_000)


def reads_of(sample, length=150, depth=30, error=0.01):
    rng = np.random.default_rng(len(sample))
    starts = rng.integers(-length // 2, len(sample) - length // 2, depth * len(sample) // length)
    reads = [mutated(rng, sample[max(start, 0) : start + length], error) for start in starts]
    return [reverse_complement(read) if number % 2 else read for number, read in enumerate(reads)]


def applied(reference, variants):
    for each in reversed(variants):
        reference = reference[: each.position] + each.alt + reference[each.position + len(each.ref) :]
    return reference


@pytest.mark.slow
@pytest.mark.parametrize(
    ("removed", "added"), [(45, 0), (60, 0), (300, 0), (20_000, 0), (0, 45), (0, 70), (0, 110), (0, 180)]
)
def test_short_reads_call_it_once(removed, added):
    inserted = random_text(np.random.default_rng(added), added)
    sample = REFERENCE[:9000] + inserted + REFERENCE[9000 + removed :]
    result = ph.resequence(reads_of(sample), REFERENCE)
    assert len(result.variants) == 1
    assert applied(REFERENCE, result.variants) == sample
    assert result.consensus == sample


@pytest.mark.parametrize(("removed", "added"), [(2000, 0), (0, 1000)])
def test_long_reads_call_it_once(removed, added):
    sample = REFERENCE[:9000] + random_text(np.random.default_rng(1), added) + REFERENCE[9000 + removed :]
    (variant,) = ph.resequence(reads_of(sample, 5000, error=0.001), REFERENCE).variants
    assert applied(REFERENCE, [variant]) == sample


def test_the_letters_of_an_insertion_survive_noisy_reads():
    sample = REFERENCE[:3000] + random_text(np.random.default_rng(2), 150) + REFERENCE[3000:6000]
    assert (
        ph.edit_distance(
            ph.resequence(reads_of(sample, 2000, error=0.08), REFERENCE[:6000]).consensus, sample
        )
        < 6
    )


@pytest.mark.parametrize("turn", [str, reverse_complement])
@pytest.mark.parametrize("first", [30, 75, 120])
def test_a_split_read_has_one_gap(first, turn):
    read = REFERENCE[9000 - first : 9000] + REFERENCE[12_000 : 12_150 - first]
    (found,) = ph.map_reads([turn(read)], REFERENCE)
    assert (found.start, found.read_range, found.errors, found.quality) == (9000 - first, (0, 150), 3000, 60)
    alignment = ph.Alignment(0, found.cigar, (0, 150), (found.start, found.end), read, REFERENCE, None)
    assert replay(alignment, (0, -1), (1, 1, 1, 1)) == -3000


def test_a_deleted_copy_of_a_repeat_is_called_whole():
    reference = REFERENCE[:20_000] + REFERENCE[3000:4000] + REFERENCE[20_000:]
    sample = reference[:19_900] + reference[21_100:]
    assert applied(reference, ph.resequence(reads_of(sample), reference).variants) == sample


def test_a_copied_element_is_no_deletion():
    sample = REFERENCE[:9000] + REFERENCE[15_000:16_000] + REFERENCE[9000:]
    assert ph.resequence(reads_of(sample), REFERENCE).variants == ()


def test_chimeras_across_a_lost_amplicon_are_no_deletion():
    amplicons = [REFERENCE[8850:9000], REFERENCE[9400:9550]] * 50
    chimeras = [REFERENCE[8925:9000] + REFERENCE[9400:9475]] * 3
    assert ph.resequence(amplicons + chimeras, REFERENCE).variants == ()
