"""`query`: its tables against the interpreter and other commands, its limits and its formats."""

import collections
import csv
import io
import json
import re

import pytest
from tenants import dump_tenants

from programs import SAMPLE
from support import ROOT, gcdump, report, rows, run_script


def ask(heap, sql, *flags):
    return report("query", heap, sql, *flags)["rows"]


def one(heap, sql):
    ((value,),) = (row.values() for row in ask(heap, sql))
    return value


def test_an_attribute_is_one_reference_on_every_version(python, tmp_path):
    heap = dump_tenants(python, tmp_path)
    joined = """select count(*) from objects o join refs r on r.source = o.id
                join objects t on t.id = r.target
                where o.type = '__main__.Order' and r.name = '.body' and t.size > 1000"""
    backwards = """select count(*) from objects t cross join refs r on r.target = t.id
                   cross join objects o on o.id = r.source
                   where t.type = 'bytearray' and r.name = '.body' and o.type = '__main__.Order'"""
    assert one(heap, joined) == one(heap, backwards) == 49_900


def test_a_path_leads_back_to_its_object(python, tmp_path):
    source = """
        import gcdump
        def main():
            captured, plain = [bytes(99_999)], {1: {2: bytes(99_999)}}
            gcdump.dump("heap.gcdump")
            return lambda: captured
        main()
    """
    run_script(python, tmp_path, source)
    heap = tmp_path / "heap.gcdump"
    found = ask(
        heap, "select id, path from objects where path like '% in main()' and type <> 'cell'"
    )
    assert {"local captured in main()", "local plain[#0][#0] in main()"} < {
        row["path"] for row in found
    }
    assert all(report("show", heap, row["path"])["object"]["id"] == row["id"] for row in found)


def test_verdicts_are_those_of_the_interpreter(python, tmp_path):
    source = """
        import gc, gcdump
        class Node:
            pass
        gc.collect()
        gc.disable()
        for _ in range(20):
            node = Node()
            node.me, node.rows = node, [[], []]
        gcdump.dump("heap.gcdump")
        gc.set_debug(gc.DEBUG_SAVEALL)
        gc.collect()
        print(sorted(map(id, gc.garbage)))
    """
    garbage = json.loads(run_script(python, tmp_path, source).stdout)
    found = ask(
        tmp_path / "heap.gcdump", "select id from objects where verdict = 'collectable' order by id"
    )
    assert [row["id"] for row in found] == garbage and len(garbage) >= 19 * 4


def test_the_tables_have_the_whole_dump():
    heap = ROOT / "testdata/native-v1.gcdump"
    objects = [row for row in rows(heap) if "id" in row]
    stored = collections.Counter(
        (row["id"], target, kind)
        for row in objects
        for key, kind in (("refs", "seen"), ("unseen", "unseen"), ("guessed", "guessed"))
        for target in row.get(key, [])
    )
    found = ask(heap, "select stored_in, target, replace(kind, 'borrowed', 'seen') from refs")
    assert collections.Counter(tuple(row.values()) for row in found) == stored
    sizes = ask(heap, "select id, size - native_size as size from objects")
    assert sizes == [{"id": row["id"], "size": row.get("size", 0)} for row in objects]
    columns = "name as type, count, size as bytes, native_size as native_bytes, retained"
    types = ask(heap, f"select {columns} from types")
    assert types == report("top", heap)["types"]


@pytest.mark.parametrize(
    ("table", "column"),
    [
        *(("objects", column) for column in ("id", "type", "dominator")),
        *(("refs", column) for column in ("source", "target", "stored_in")),
        ("types", "name"),
        ("roots", "target"),
    ],
)
def test_an_index_finds_what_a_scan_finds(table, column):
    heap = ROOT / "testdata/blocks-v1.gcdump"
    scanned = f"""select +{column} as key, count(*) as n, sum(rowid) as rows from {table}
                  where +{column} is not null group by 1"""
    looked_up = f"""select key, count(*) as n, sum(t.rowid) as rows from ({scanned}) k
                    cross join {table} t on t.{column} = k.key group by 1"""
    assert ask(heap, looked_up) == ask(heap, scanned) != []
    plan = ask(heap, f"explain query plan select * from {table} where {column} = 1")
    assert re.search(r"INDEX [1-9]", plan[0]["detail"])


def test_a_lookup_compares_as_sql_does():
    first = one(SAMPLE, "select min(id) from objects")
    for value, count in (
        (f"'{first}'", 1),
        (f"{first}.0", 1),
        (f"{first}.5", 0),
        ("null", 0),
        ("'x'", 0),
    ):
        assert one(SAMPLE, f"select count(*) from objects where id = {value}") == count
    name = one(SAMPLE, "select max(name) from types")
    exact = one(SAMPLE, f"select count(*) from objects where type = '{name}'")
    assert (
        one(SAMPLE, f"select count(*) from objects where type = upper('{name}') collate nocase")
        == exact
        > 0
    )
    assert (
        one(
            SAMPLE,
            f"select count(*) from objects where id in (select value from json_each('[{first}]'))",
        )
        == 1
    )


def test_a_retained_size_is_the_sum_of_what_it_dominates(tenants):
    wrong = """select count(*) from objects o where retained <> size +
               (select coalesce(sum(retained), 0) from objects where dominator = o.id)"""
    assert one(tenants, wrong) == 0
    topmost = one(tenants, "select sum(retained) from objects where dominator is null")
    assert topmost == one(tenants, "select sum(size) from objects")


@pytest.mark.parametrize(
    "sql",
    [
        "delete from objects",
        "update refs set name = ''",
        "update sqlite_master set sql = ''",
        "insert into types(name) values ('x')",
        "drop table objects",
        "create temp table t as select 1",
        "attach 'new.db' as other",
        "vacuum into 'new.db'",
        "pragma temp_store = file",
        "pragma writable_schema = on",
        "select * from pragma_temp_store_directory",
        "select load_extension('./library')",
        "select writefile('new.db', 'x')",
        "select readfile('heap.jsonl')",
        "select 1; attach 'new.db' as other",
    ],
)
def test_it_can_change_nothing_and_open_no_file(tmp_path, sql):
    done = gcdump("query", SAMPLE, sql, status=2, cwd=tmp_path)
    assert done.stdout == "" and len(done.stderr.splitlines()) == 1
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("sql", "words"),
    [
        (
            "select * from object",
            "no such table: object; the tables are objects, refs, types, roots",
        ),
        (
            "select o.retaned from objects o",
            "no such column: o.retaned; did you mean objects.retained",
        ),
        ("select id\n  frm objects", 'near "objects": syntax error'),
        ("select ?", "has a parameter"),
        (" ; ", "is empty"),
    ],
)
def test_bad_sql_is_reported_before_the_heap_is_read(sql, words):
    assert words in gcdump("query", "absent.gcdump", sql, status=2).stderr


@pytest.mark.parametrize("form", ["text", "json", "csv"])
def test_a_query_that_fails_late_leaves_no_rows(tenants, tmp_path, form):
    sql = "select id, iif(rowid < 100000, 0, abs(-9223372036854775807 - 1 + 0 * size)) from objects"
    done = gcdump("query", tenants, sql, "--format", form, status=2)
    assert done.stdout == "" and "integer overflow" in done.stderr
    gcdump("query", tenants, sql, "--format", form, "-o", tmp_path / "rows", status=2)
    assert list(tmp_path.iterdir()) == []


def test_a_query_keeps_to_the_memory_budget():
    endless = """with recursive n(i) as (select 1 union all select i + 1 from n)
                 select i, randomblob(9999) from n"""
    for sql in endless, f"{endless} order by 2":
        assert (
            "--max-memory"
            in gcdump("query", SAMPLE, sql, "--max-memory", "100MiB", status=3).stderr
        )


def test_values_keep_their_types():
    sql = """select 1 as a, 1.0 / 3 as a, null as b, x'00ff' as c, '7' as d, 1e999 as e,
             9223372036854775807 as f"""
    assert ask(SAMPLE, sql) == [
        {"a": 1, "a:1": 1 / 3, "b": None, "c": "00ff", "d": "7", "e": None, "f": 2**63 - 1}
    ]
    empty = report("query", SAMPLE, "select id from objects where 0")
    assert (empty["columns"], empty["rows"], empty["truncated"]) == (["id"], [], False)
    cut = report("query", SAMPLE, "select id from objects", "--limit", 2)
    assert len(cut["rows"]) == 2 and cut["truncated"]


def test_a_table_is_aligned_and_escaped():
    sql = "select 'a' || char(27, 9, 10) as name, 5 as n union all select 'é', 1234"
    assert gcdump("query", SAMPLE, sql).stdout.splitlines() == [
        "name              n",
        r"a\x1b\x09\x0a     5",
        "é              1234",
        "(2 rows)",
    ]


def test_users_text_stays_text_in_a_spreadsheet(any_python, tmp_path):
    names = ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1", "\r=1", 'a";=1', "a,=1", "a\n=1"]
    source = f"""
        import gcdump
        KEPT = [lambda: 0 for _ in range(10)]
        for number, name in enumerate({names}):
            KEPT[number].__qualname__ = name
        gcdump.dump("h.gcdump")
    """
    run_script(any_python, tmp_path, source)
    sql = "select label as \"=x\", -size from objects where holder = '__main__.KEPT[*]'"
    text = gcdump("query", tmp_path / "h.gcdump", sql, "--format", "csv").stdout
    table = list(csv.reader(io.StringIO(text)))
    assert len(table) == len(text.splitlines()) == 11 and table[0] == ["'=x", "'-size"]
    assert {"'=1+1", 'a";=1', "a,=1"} < {label for label, _ in table}
    for label, size in table[1:]:
        assert label.strip()[0] not in "=+-@" and int(size) < 0


RECIPES = re.findall(
    r"```sql\n(.*?)```", (ROOT / "docs/exploring.md").read_text(encoding="utf-8"), re.S
)
RECIPE_HEAP = """
import gc, gcdump
class Order:
    def __init__(self, number):
        self.number, self.body, self.state = number, bytearray(1000), "".join(["on its ", "way"])
class Node:
    pass
CACHE = {f"tenant-{n}": [Order(k) for k in range(9000 if n == 7 else 100)] for n in range(11)}
gc.collect()
gc.disable()
for _ in range(301):
    node = Node()
    node.me = node
def main():
    upload = bytes(3_000_000)
    gcdump.dump("heap.gcdump", previews=True)
main()
"""
# A part of the first row of each.
ANSWERS = [
    {"name": "bytearray", "count": 10_000},
    {"path": "__main__.CACHE['tenant-7']", "length": 9000},
    {"name": "['tenant-7']", "length": 9000},
    {"holder": "__main__.CACHE[*][*]", "objects": 10_000},
    {"name": ".body", "type": "bytearray", "objects": 10_000},
    {"type": "list", "refs": 10_000},
    {"type": "bytearray", "objects": 10_000},
    {"preview": "'on its way'", "copies": 10_000},
    {"type": "__main__.Node", "verdict": "collectable", "objects": 300},
    {"function": "main", "name": "local upload", "type": "bytes"},
]


def test_the_documented_queries_give_their_answers(any_python, tmp_path):
    run_script(any_python, tmp_path, RECIPE_HEAP)
    assert len(RECIPES) == len(ANSWERS)
    for sql, answer in zip(RECIPES, ANSWERS):
        first = ask(tmp_path / "heap.gcdump", sql)[0]
        assert {key: first[key] for key in answer} == answer, sql


def test_every_column_is_documented():
    page = (ROOT / "docs/exploring.md").read_text(encoding="utf-8")
    tables = re.findall(r"^  (\w+)\((.*)\)$", gcdump("query", "--help").stdout, re.M)
    assert len(tables) == 4
    for table, columns in tables:
        assert all(f"`{name}`" in page for name in (table, *columns.split(", ")))
