"""Finding a pattern in a text, exactly or within some errors."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from phylors import _core
from phylors._align.pairwise import align
from phylors._align.scoring import Scoring, as_scoring
from phylors._base.errors import OptionError, PhylorsError
from phylors._base.options import Choices, whole_number
from phylors._base.public import public
from phylors._base.running import Run, running
from phylors._data.alphabet import letter_counts, require_letters, reverse_complement
from phylors.io._sources import OneSequence, many_sequences, one_sequence
from phylors.io.readers import iter_sequences

REPORTS = Choices("report", ("sites", "best", "all"))
STRANDS = Choices("strand", ("+", "-", "both"))


@public
@dataclass(frozen=True, slots=True)
class Hit:
    """An occurrence of a pattern at `text[start:end]`. `search` finds them.

    Attributes
    ----------
    start, end, errors, cigar
        Its range, counted from 0; its edits; and its alignment.
    strand
        "+" or "-". On "-" it is the pattern's reverse complement that stands there, and that `cigar`
        describes.
    record
        The name of the sequence, if the text has several.
    score
        Set if a scoring was given.

    Examples
    --------
    >>> import phylors as ph
    >>> ph.search("GATT", "CCAATCGG", strand="both")
    [Hit(start=2, end=6, errors=0, strand='-', cigar='4=', record=None, score=None)]
    """

    start: int
    end: int
    errors: int
    strand: str
    cigar: str
    record: str | None = None
    score: float | None = None


@public
def find(pattern: OneSequence, text: OneSequence) -> list[int]:
    """Every start of `pattern` in `text`, overlapping ones too, in O(m + n) time (Knuth, Morris and Pratt 1977).

    Parameters
    ----------
    pattern, text
        Sequences, or the `Path` of a file that holds one. Their case does not matter.

    Returns
    -------
    list of int
        Counted from 0, in order.

    Raises
    ------
    PhylorsError
        If the pattern is empty.

    Examples
    --------
    >>> import phylors as ph
    >>> ph.find("ana", "BANANA")
    [1, 3]
    """
    return _core.find(one_sequence(pattern), one_sequence(text))


@public
def search(
    pattern: OneSequence,
    text: Any,
    *,
    max_errors: int = 0,
    report: str = "sites",
    strand: str = "+",
    iupac: bool = False,
    indels: bool = True,
    scoring: Scoring | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> list[Hit]:
    """Every occurrence of `pattern` in `text` with at most `max_errors` edits, in the text's order.

    One of `max_errors + 1` pieces of the pattern must occur exactly, so only the windows around those are
    aligned. No hit is missed. The time is near O(n), and O(nm / 64) at worst.

    Parameters
    ----------
    pattern
        A sequence, or the `Path` of a file that holds one.
    text
        A sequence; or many, as a `Path` (which is streamed), `Sequences`, a mapping or a list.
    max_errors
        The most substitutions, insertions and deletions in a hit.
    report
        "all" gives a hit for every position at which the pattern can end. "sites" gives one for each locus: a
        hit with e errors hides the others that end within `e + max_errors` of it and are no better. "best"
        gives the sites with the fewest errors.
    strand
        "+", "-" or "both". The last two, like `iupac`, are for nucleotides, and take U as T.
    iupac
        Let a code in the pattern match each base that it stands for.
    indels
        With False, only mismatches are allowed.
    scoring
        Realign each hit under this scoring, which gives its score, range and CIGAR. `errors` stays as found.
    threads
        The most threads to use. By default, every core.
    progress
        Whether to show a progress bar.

    Returns
    -------
    list of Hit
        In the order of their ends.

    Raises
    ------
    PhylorsError
        If the pattern is empty, or no longer than `max_errors`.

    Examples
    --------
    >>> import phylors as ph
    >>> [(hit.start, hit.end, hit.errors) for hit in ph.search("GATC", "GATCTTGTTC", max_errors=1)]
    [(0, 4, 0), (6, 10, 1)]
    """
    query = Query(one_sequence(pattern), max_errors, report, strand, iupac, indels, scoring)
    with running(threads, progress) as run:
        return query.final(
            [hit for name, letters in _records(text) for hit in query.hits(letters, name, run)]
        )


def _records(text: Any) -> Iterable[tuple[str | None, str]]:
    if isinstance(text, os.PathLike):
        return ((record.id, record.sequence) for record in iter_sequences(text))
    if isinstance(text, Mapping | list | tuple | Iterator) and not hasattr(text, "sequence"):
        return many_sequences(text).items()
    return [(None, one_sequence(text))]


class Query:
    """A pattern and the options of `search`, ready for any number of texts."""

    def __init__(
        self,
        pattern: str,
        max_errors: int,
        report: str,
        strand: str,
        iupac: bool,
        indels: bool,
        scoring: Scoring | None,
    ) -> None:
        self._max_errors, self._report = (
            whole_number("max_errors", max_errors),
            REPORTS.checked(report),
        )
        strand, self._scoring = (
            STRANDS.checked(strand),
            None if scoring is None else as_scoring(scoring),
        )
        if not pattern:
            raise PhylorsError("the pattern is empty")
        if self._max_errors >= len(pattern):
            raise OptionError(
                f"with {max_errors} errors a pattern of {len(pattern)} letters matches everywhere; allow fewer"
            )
        if strand != "+":
            require_letters(
                [pattern], [pattern], letter_counts([pattern]), "dna", "only nucleotides have another strand"
            )
        self._indels = bool(indels)
        matching = "iupac" if iupac else "letters" if strand == "+" else "bases"
        forms = {"+": pattern, "-": reverse_complement(pattern)}
        self._strands = [
            (side, letters, _core.Searcher(letters, self._max_errors, matching, self._indels))
            for side, letters in forms.items()
            if strand in (side, "both")
        ]

    def hits(self, text: str, record: str | None, run: Run) -> list[Hit]:
        """The hits in one text."""
        found = []
        for side, pattern, searcher in self._strands:
            hits = [
                Hit(start, end, errors, side, cigar, record)
                for start, end, errors, cigar in searcher.search(text, self._report, run)
            ]
            found += hits if self._scoring is None else [self._realigned(hit, pattern, text) for hit in hits]
        return sorted(found, key=lambda hit: hit.end) if len(self._strands) > 1 else found

    def final(self, hits: list[Hit]) -> list[Hit]:
        """What is to be reported of the hits in all texts and on all strands."""
        fewest = min((hit.errors for hit in hits), default=0)
        return [hit for hit in hits if hit.errors == fewest] if self._report == "best" else hits

    def _realigned(self, hit: Hit, pattern: str, text: str) -> Hit:
        # Each end may shift by the hit's own errors, unless every end is reported anyway.
        room = hit.errors if self._indels and self._report != "all" else 0
        first = max(hit.start - room, 0)
        found = align(
            pattern,
            text[first : hit.end + room],
            mode="infix" if room else "global",
            scoring=self._scoring,
            band=None if self._indels else 0,
        )
        return replace(
            hit,
            start=first + found.b_range[0],
            end=first + found.b_range[1],
            cigar=found.cigar,
            score=found.score,
        )
