"""From sequences to an evolutionary tree: exact and fast.

>>> import phylors as ph
>>> ph.build_tree({"a": "ACGTACGT", "b": "ACGTACGA", "c": "ACGTTTGA"}, model="hamming").to_newick()
'(a:1,b:0,c:2);'
"""

from importlib import import_module
from typing import TYPE_CHECKING

from phylors._core import __version__

if TYPE_CHECKING:
    from phylors._align.alignment import Alignment
    from phylors._align.batches import ShuffleTest, scores, shuffle_test
    from phylors._align.concatenation import concatenate
    from phylors._align.edits import (
        edit_align,
        edit_distance,
        longest_common_subsequence,
        longest_common_substring,
    )
    from phylors._align.multiple import align_multiple
    from phylors._align.pairwise import align, alignments, dp_matrix, score
    from phylors._align.scoring import Scoring
    from phylors._align.substitution_matrix import SubstitutionMatrix
    from phylors._base.errors import (
        FormatError,
        NoPerfectPhylogenyError,
        NotAdditiveError,
        OptionError,
        PhylorsError,
        PhylorsWarning,
        UnknownNameError,
    )
    from phylors._base.running import simd_level
    from phylors._data.reads import Placement, Variant
    from phylors._data.sequences import Record
    from phylors._distance.matrix import distances
    from phylors._infer.builders import (
        additive_tree,
        bionj,
        bme,
        closest_pair_tree,
        nj,
        tied_nj_trees,
        upgma,
        wpgma,
    )
    from phylors._infer.comparing import consensus, robinson_foulds
    from phylors._infer.fitting import discrepancy, limb_length
    from phylors._infer.likelihood import Likelihood, likelihood
    from phylors._infer.perfect import (
        PerfectPhylogeny,
        conflicting_characters,
        has_perfect_phylogeny,
        perfect_phylogeny,
    )
    from phylors._infer.placement import PlacedQueries, QueryPlacement, place
    from phylors._pipeline import bootstrap_trees, build_tree
    from phylors._reads.assembly import Assembly, Contig, assemble
    from phylors._reads.mapping import Resequencing, map_reads, resequence
    from phylors._search.patterns import Hit, find, search
    from phylors._types.characters import Characters
    from phylors._types.matrix import DistanceMatrix
    from phylors._types.sequences import Sequences
    from phylors._types.tree import Tree, TreeEditor
    from phylors.io.characters import read_characters
    from phylors.io.genomes import read_genomes
    from phylors.io.readers import iter_sequences, read_distances, read_sequences, read_tree, read_trees
    from phylors.io.writers import write_trees

__all__ = [
    "Alignment",
    "Assembly",
    "Characters",
    "Contig",
    "DistanceMatrix",
    "FormatError",
    "Hit",
    "Likelihood",
    "NoPerfectPhylogenyError",
    "NotAdditiveError",
    "OptionError",
    "PerfectPhylogeny",
    "PhylorsError",
    "PhylorsWarning",
    "PlacedQueries",
    "Placement",
    "QueryPlacement",
    "Record",
    "Resequencing",
    "Scoring",
    "Sequences",
    "ShuffleTest",
    "SubstitutionMatrix",
    "Tree",
    "TreeEditor",
    "UnknownNameError",
    "Variant",
    "__version__",
    "additive_tree",
    "align",
    "align_multiple",
    "alignments",
    "assemble",
    "bionj",
    "bme",
    "bootstrap_trees",
    "build_tree",
    "closest_pair_tree",
    "concatenate",
    "conflicting_characters",
    "consensus",
    "discrepancy",
    "distances",
    "dp_matrix",
    "edit_align",
    "edit_distance",
    "find",
    "has_perfect_phylogeny",
    "iter_sequences",
    "likelihood",
    "limb_length",
    "longest_common_subsequence",
    "longest_common_substring",
    "map_reads",
    "nj",
    "perfect_phylogeny",
    "place",
    "read_characters",
    "read_distances",
    "read_genomes",
    "read_sequences",
    "read_tree",
    "read_trees",
    "resequence",
    "robinson_foulds",
    "score",
    "scores",
    "search",
    "shuffle_test",
    "simd_level",
    "tied_nj_trees",
    "upgma",
    "wpgma",
    "write_trees",
]

# A module is imported when one of its names is first used, so that a program pays only for what it calls.
_MODULES = {
    "_align.alignment": "Alignment",
    "_align.batches": "ShuffleTest scores shuffle_test",
    "_align.concatenation": "concatenate",
    "_align.edits": "edit_align edit_distance longest_common_subsequence longest_common_substring",
    "_align.multiple": "align_multiple",
    "_align.pairwise": "align alignments dp_matrix score",
    "_align.scoring": "Scoring",
    "_align.substitution_matrix": "SubstitutionMatrix",
    "_base.errors": "FormatError NoPerfectPhylogenyError NotAdditiveError OptionError "
    "PhylorsError PhylorsWarning UnknownNameError",
    "_base.running": "simd_level",
    "_data.reads": "Placement Variant",
    "_data.sequences": "Record",
    "_distance.matrix": "distances",
    "_infer.builders": "additive_tree bionj bme closest_pair_tree nj tied_nj_trees upgma wpgma",
    "_infer.comparing": "consensus robinson_foulds",
    "_infer.fitting": "discrepancy limb_length",
    "_infer.likelihood": "Likelihood likelihood",
    "_infer.perfect": "PerfectPhylogeny conflicting_characters has_perfect_phylogeny perfect_phylogeny",
    "_infer.placement": "PlacedQueries QueryPlacement place",
    "_pipeline": "bootstrap_trees build_tree",
    "_reads.assembly": "Assembly Contig assemble",
    "_reads.mapping": "Resequencing map_reads resequence",
    "_search.patterns": "Hit find search",
    "_types.characters": "Characters",
    "_types.matrix": "DistanceMatrix",
    "_types.sequences": "Sequences",
    "_types.tree": "Tree TreeEditor",
    "io.characters": "read_characters",
    "io.genomes": "read_genomes",
    "io.readers": "iter_sequences read_distances read_sequences read_tree read_trees",
    "io.writers": "write_trees",
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names.split()} | {"io": "io"}

# Type checkers would take any misspelled name for one of these.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'phylors' has no attribute {name!r}")
        import_module(f"phylors.{_HOMES[name]}")
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *_HOMES})
