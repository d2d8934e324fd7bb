"""The time to draw a simulated tree with support and a column of metadata, and to use its web page.

python benchmarks/pictures.py [NAME ...]

`browser` needs Chromium on PATH, and the package playwright.
"""

from __future__ import annotations

import shutil
import time
from functools import partial

import numpy as np
import phylors as ph
import workloads as w
from measuring import SCRATCH, best_time, in_new_process, run_chosen
from simulation import simulate

_FRAME = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"

# Turns the wheel in each of 40 frames, from the whole tree towards single leaves.
_ZOOM = """async () => {
  const [canvas, start] = [document.getElementById("tree"), performance.now()];
  for (let frame = 0; frame < 40; frame++) {
    canvas.dispatchEvent(new WheelEvent("wheel", { deltaY: -50, clientX: 700, clientY: 300 }));
    await new Promise(requestAnimationFrame);
  }
  return (performance.now() - start) / 40;
}"""


def _sampled(leaves: int) -> tuple[ph.Tree, str]:
    tree, rng = ph.Tree.from_newick(simulate(leaves, 1, 0.01).newick), np.random.default_rng(w.SEED)
    support = np.where(tree.first_child < 0, np.nan, rng.integers(40, 101, len(tree)))
    rows = (f"{name},place {rank * 8 // leaves}\n" for rank, name in enumerate(tree.leaf_names))
    (SCRATCH / "places.csv").write_text("name,place\n" + "".join(rows))
    return ph.Tree(tree.parent, names=tree.names, length=tree.length, support=support), str(
        SCRATCH / "places.csv"
    )


def files() -> None:
    """The call alone, and a whole process that also starts Python, reads the tree and imports matplotlib."""
    for leaves in (2000, 100_000):
        tree, metadata = _sampled(leaves)
        tree.write(SCRATCH / "tree.nwk")
        for name, layout in (
            ("t.png", "rectangular"),
            ("t.png", "circular"),
            ("t.svg", "rectangular"),
            ("t.html", "rectangular"),
        ):
            path, options = str(SCRATCH / name), {"layout": layout, "metadata": metadata}
            call, _ = best_time(partial(tree.plot, path, **options), 2)
            whole, _ = in_new_process(
                f"ph.read_tree({str(SCRATCH / 'tree.nwk')!r}).plot({path!r}, **{options})", 2
            )
            print(f"{leaves} leaves, {layout} {name}: {call:.1f} s, whole process {whole:.1f} s", flush=True)


def browser() -> None:
    """100,000 leaves in a headless browser without a graphics card: opening, and the mean frame of a zoom."""
    from playwright.sync_api import sync_playwright

    tree, metadata = _sampled(100_000)
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        for layout in ("rectangular", "circular"):
            tree.plot(SCRATCH / f"{layout}.html", layout=layout, metadata=metadata)
            start = time.perf_counter()
            page.goto((SCRATCH / f"{layout}.html").as_uri())
            page.evaluate(_FRAME)
            print(
                f"{layout}: opens in {time.perf_counter() - start:.1f} s; {page.evaluate(_ZOOM):.0f} ms a frame"
            )


if __name__ == "__main__":
    run_chosen([files, browser])
