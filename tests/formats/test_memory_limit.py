"""Reading under a cap on memory, as batch systems set it."""

import gzip
import sys

import pytest
from support import command


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="limits are read from /proc")
@pytest.mark.parametrize("line_end", [b"", b"\n"])
def test_an_endless_line_or_sequence_is_refused_with_the_file_and_the_limit(tmp_path, line_end):
    import resource

    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (400_000_000, 400_000_000))

    piece = gzip.compress(b"A" * 10_000_000 + line_end)
    (tmp_path / "endless.fa.gz").write_bytes(gzip.compress(b">a\n") + piece * 150)
    for words in (["tree"], ["search", "ACGT"]):
        result = command(
            *words, tmp_path / "endless.fa.gz", preexec_fn=cap, env={"OPENBLAS_NUM_THREADS": "1"}
        )
        assert result.returncode == 1
        assert "endless.fa.gz needs" in result.stderr
        assert "(ulimit) of 400 MB" in result.stderr
