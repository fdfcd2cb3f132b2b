"""What the HTML report says of a heap. These tests need no browser."""

from viewing import AWKWARD, HERE, Dump, awkward_dump, page, page_data, shop_dumps

from support import gcdump, report


def outline(data, *keys):
    """The flame graph, a bar to a line."""

    def name(bar):
        return " ".join(bar[key] for key in ("section", "edge", "subject") if key in bar)

    return [(bar["depth"], name(bar), *(bar.get(key, 0) for key in keys)) for bar in data["flame"]]


def analyzed(dump, folder, *arguments):
    return page_data(page("analyze", dump.write(folder / "heap.jsonl"), *arguments))


def assert_adds_up(data):
    below = {}
    for bar in reversed(data["flame"]):
        assert below.pop(bar["depth"] + 1, 0) <= bar["bytes"]
        below[bar["depth"]] = below.get(bar["depth"], 0) + bar["bytes"]
    assert below == {0: data["heap"]["bytes"]}
    for key, total in (("bytes", "bytes"), ("count", "objects")):
        assert sum(row[key] for row in [*data["types"], data["otherTypes"]]) == data["heap"][total]


def test_a_real_heap_agrees_with_top_and_why(python, tmp_path):
    _, heap = shop_dumps(python, tmp_path)
    data = page_data(page("analyze", heap))
    assert_adds_up(data)
    top = report("top", heap, "--limit", "0")["types"]
    assert [(row["name"], row["count"], row["retained"]) for row in data["types"]] == [
        (row["type"], row["count"], row["retained"]) for row in top
    ]
    (session,) = (row for row in data["types"] if row["name"] == "__main__.Session")
    (group,) = report("why", heap, "Session")["groups"]
    assert [(each["count"], each["at"]) for each in session["holdings"]] == [
        (40, group["expression"])
    ]
    bars = {line[1]: line[2:] for line in outline(data, "count", "bytes")}
    assert bars["[*] __main__.Session"] == (40, session["retained"])
    assert bars["local invoice __main__.Invoice"][0] == 40
    assert bars["garbage"][1] == data["garbage"]["bytes"]


def test_bars_follow_dominators_and_fold_namespaces(tmp_path):
    dump = Dump()
    shared = dump.add("bytes", 1000)
    for name in ("a", "b"):
        owner = dump.local(name, dump.add("app.Owner", 10 if name == "a" else 20))
        namespace = dump.link(owner, ".__dict__", dump.add("dict", 5))
        dump.link(namespace, "['own']", dump.add("bytes", 100))
        dump.link(namespace, "['common']", shared)
    payload = dump.add("app.Payload", 50)
    dump.link(dump.ring(["app.Loop"], size=1)[0], ".payload", payload)
    assert outline(analyzed(dump, tmp_path), "bytes") == [
        (0, "shared", 1000),
        (1, ".common bytes", 1000),
        (0, "running", 240),
        (1, "local b in main() app.Owner", 125),
        (2, ".own bytes", 100),
        (1, "local a in main() app.Owner", 115),
        (2, ".own bytes", 100),
        (0, "garbage", 51),
        (1, "app.Loop", 51),
        (2, ".payload app.Payload", 50),
    ]


def test_garbage_hangs_from_the_most_telling_object_of_its_cycle(tmp_path):
    dump = Dump()
    namespace = dump.add("dict")
    dump.link(dump.link(namespace, "['me']", dump.add("app.Loop")), ".__dict__", namespace)
    assert outline(analyzed(dump, tmp_path), "bytes") == [(0, "garbage", 32), (1, "app.Loop", 32)]


def test_a_long_chain_is_one_bar(tmp_path):
    dump = Dump()
    link = dump.local("head", dump.add("app.Link"))
    for _ in range(30_000):
        link = dump.link(link, ".next", dump.add("app.Link"))
    for number in range(200):
        dump.link(link, f".end{number}", dump.add(f"app.End{number}"))
    data = analyzed(dump, tmp_path)
    assert outline(data, "count")[1] == (1, "local head in main() app.Link", 30_001)
    assert max(bar["depth"] for bar in data["flame"]) == 2
    assert [each["count"] for each in data["types"][0]["holdings"]] == [30_001]
    # Following every path down the chain would take quadratic time.
    assert {"diagram" in row["holdings"][0] for row in data["types"][1:]} == {True, False}


def test_a_diff_gives_each_bar_and_type_its_change(tmp_path):
    def heap(name, **counts):
        dump = Dump()
        for kind, count in counts.items():
            holder = dump.local(kind.lower(), dump.add("list", 0))
            for at in range(count):
                dump.link(holder, f"[{at}]", dump.add(f"app.{kind}", 100))
        return dump.write(tmp_path / name)

    before, after = heap("a", Up=2, Down=5, Same=3, Gone=1), heap("b", Same=3, Down=1, Up=9)
    data = page_data(page("diff", before, after))
    changes = {line[1]: line[2] for line in outline(data, "change") if line[0] != 1}
    assert changes == {"running": 200, "[*] app.Up": 700, "[*] app.Same": 0, "[*] app.Down": -400}
    rows = {row["name"]: row for row in data["types"]}
    assert (rows["app.Gone"]["count"], rows["app.Gone"]["countChange"]) == (0, -1)
    assert rows["app.Up"]["holdings"][0]["countChange"] == 7


def test_a_varied_heap_is_aggregated(tmp_path):
    dump = Dump()
    holder = dump.local("all", dump.add("app.Registry"))
    for number in range(8000):
        name = "".join(chr(ord("a") + int(digit)) for digit in str(number))
        dump.link(holder, f".{name}", dump.add(f"app.live.{name}", 16 + number))
        if number < 1000:
            dump.ring([f"app.dead.{name}"], f".{name}")
    text = page("analyze", dump.write(tmp_path / "heap.jsonl"))
    data = page_data(text)
    assert len(text) < 1_500_000
    assert_adds_up(data)
    assert (len(data["findings"]), data["findingsLeftOut"]) == (300, 701)
    kinds = [each["kind"] for each in analyzed(dump, tmp_path, "--limit", "0")["findings"]]
    assert kinds == ["holder"] + ["cycle"] * 1000


def test_names_add_no_markup(tmp_path):
    text = page("analyze", awkward_dump(tmp_path / "awkward.jsonl"))
    assert text.count("<") == page("analyze", Dump().write(tmp_path / "empty.jsonl")).count("<")
    assert {row["name"] for row in page_data(text)["types"]} >= set(AWKWARD)


def test_run_writes_the_page_and_keeps_the_status_of_the_gate(any_python, tmp_path):
    output = tmp_path / "report.html"
    program = [any_python, HERE / "shop.py", tmp_path / "a", tmp_path / "b"]
    options = ["--format", "html", "--report", output, "--fail-on", "resurrection"]
    gcdump("run", *options, "--", *program, status=1)
    data = page_data(output.read_text("utf-8"))
    assert data["gate"]["failures"]
    assert (data["findings"][0]["kind"], data["findings"][0]["atFault"]) == ("resurrection", True)
