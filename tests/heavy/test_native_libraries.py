"""Leaking and healthy programs that use large C++ and Rust libraries."""

import sys

import pytest

from cli.growing import grow
from support import gcdump, report

RUNS = 10

# What the first cause must be in every run, and the program.
LEAKS = {
    "duckdb": (
        {"kind": "growth", "holder": "app.DATABASE"},
        """
        import duckdb, numpy, pandas
        DATABASE = duckdb.connect(config={"threads": 1, "autoinstall_known_extensions": False})
        DATABASE.begin()
        def step():
            DATABASE.register("batch", pandas.DataFrame({"value": numpy.ones(100_000)}))
            DATABASE.execute("SELECT sum(value) FROM batch").fetchall()
            DATABASE.unregister("batch")
        """,
    ),
    "scikit-learn": (
        {"kind": "native", "remedy": "free-it"},
        """
        import numpy, sklearn.svm, warnings
        warnings.simplefilter("ignore")
        ROWS = numpy.random.default_rng(0).normal(size=(4000, 3))
        def step():
            for _ in range(8):
                sklearn.svm.LinearSVR(max_iter=2, dual=True).fit(ROWS, ROWS[:, 0])
        """,
    ),
    "torch": (
        {"holder": "app.LOSSES", "remedy": "detach-graph", "instances": 1500},
        """
        import torch
        MODEL, LOSSES = torch.nn.Sequential(torch.nn.Linear(32, 32), torch.nn.Tanh()), []
        def step():
            for _ in range(50):
                LOSSES.append(MODEL(torch.randn(8, 32)).mean())
                LOSSES[-1].backward()
        """,
    ),
    "polars": (
        {"holder": "app.HEADS", "instances": 30},
        """
        import polars
        HEADS = []
        def step():
            HEADS.append(polars.select(polars.int_range(0, 200_000)).head(5))
        """,
    ),
    "jax": (
        {"kind": "growth", "library": "jax 0.12.2", "instances": 30},
        """
        import functools, jax
        class Settings:
            def __init__(self):
                self.table = b"x" * (1 << 20) + b"%d" % id(self)
        @functools.partial(jax.jit, static_argnums=1)
        def advance(state, settings):
            return state + 1
        def step():
            advance(jax.numpy.ones(4), Settings())
        """,
    ),
}

HEALTHY = {
    "torch": """
        import torch
        from torch import nn
        MODEL = nn.Sequential(nn.Linear(64, 256), nn.ReLU(), nn.LayerNorm(256), nn.Linear(256, 1))
        OPTIMIZER = torch.optim.AdamW(MODEL.parameters())
        DATA = torch.utils.data.TensorDataset(torch.randn(512, 64), torch.randn(512, 1))
        LOADER, LAST = torch.utils.data.DataLoader(DATA, batch_size=128, shuffle=True), {}
        def step():
            for inputs, targets in LOADER:
                LAST["loss"] = nn.functional.mse_loss(MODEL(inputs), targets)
                OPTIMIZER.zero_grad()
                LAST["loss"].backward()
                OPTIMIZER.step()
    """,
    "polars": """
        import polars as pl
        TABLE = pl.select(id=pl.int_range(0, 200_000)).with_columns(
            label=(pl.col("id") % 1000).cast(pl.String), value=pl.col("id") / 2
        )
        LAST = {}
        def step():
            means = TABLE.lazy().group_by("label").agg(pl.col("value").mean())
            LAST["table"] = means.join(TABLE.lazy(), on="label").sort("id").collect()
    """,
    "pyarrow": """
        import pyarrow
        TABLE, LAST = pyarrow.table({"key": [n % 99 for n in range(100_000)]}), {}
        def step():
            LAST["table"] = TABLE.sort_by("key").group_by("key").aggregate([("key", "count")])
    """,
    "duckdb": """
        import duckdb, numpy, pandas
        DATABASE = duckdb.connect(config={"autoinstall_known_extensions": False})
        def step():
            DATABASE.register("batch", pandas.DataFrame({"value": numpy.ones(100_000)}))
            DATABASE.execute("SELECT sum(value) FROM batch").fetchall()
            DATABASE.unregister("batch")
    """,
}


@pytest.mark.parametrize("name", LEAKS)
def test_every_run_has_the_same_first_cause(name, tmp_path):
    expected, source = LEAKS[name]
    causes = [
        report("diff", *grow(sys.executable, tmp_path, source))["causes"][0] for _ in range(RUNS)
    ]
    assert [{key: cause.get(key) for key in expected} for cause in causes] == [expected] * RUNS
    assert len({cause["fingerprint"] for cause in causes}) == 1


@pytest.mark.parametrize("name", HEALTHY)
def test_a_healthy_program_has_no_finding(name, tmp_path):
    for _ in range(3):
        before, after = grow(sys.executable, tmp_path, HEALTHY[name])
        found = report("diff", before, after)
        # Cython and DuckDB really leak references to a class and to a dtype, which take no memory.
        findings = [
            each for each in found["findings"] if each["bytes"] or name in ("torch", "polars")
        ]
        assert [each["title"] for each in findings if not each.get("harmless")] == []
        assert found["memory"]["unknown"] < found["memory"]["rss"] / 10
        gcdump("analyze", after, "--fail-on", "hidden-cycle,protocol")


@pytest.mark.parametrize(
    "name, allocator", [("polars", "jemalloc"), ("duckdb", "jemalloc"), ("pyarrow", "mimalloc")]
)
def test_the_allocator_inside_a_wheel_is_read(name, allocator, tmp_path):
    _, after = grow(sys.executable, tmp_path, HEALTHY[name])
    found = report("analyze", after)["allocators"]
    assert "unreadable" not in found
    assert allocator in [other["name"] for other in found["others"] if name in other["library"]]


def test_arrows_pool_has_in_use_what_it_says(tmp_path):
    source = """
        import pyarrow, pyarrow.compute
        NUMBERS, KEPT = pyarrow.array(range(1 << 17)), []
        def step():
            KEPT.append(pyarrow.compute.add(NUMBERS, 1))
            open("allocated", "w").write(str(pyarrow.total_allocated_bytes()))
    """
    _, after = grow(sys.executable, tmp_path, source)
    in_use = sum(other["in_use"] for other in report("analyze", after)["allocators"]["others"])
    # A block that has to be aligned may get the next size class.
    assert 1 <= in_use / int((tmp_path / "allocated").read_text()) < 1.3
