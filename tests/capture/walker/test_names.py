"""Names of references, labels and places, on each version."""

import json

from dumped import dump_of, run

from support import GCDUMP, gcdump

# Each case: a holder, the names on the way, and where they must lead.
CASES = r"""
import asyncio, collections, contextvars, functools, threading, types, weakref
cases = []
def case(holder, names, target):
    cases.append((holder, names.split(" > "), target))
class Item: pass
a, b, c = Item(), Item(), Item()

class Plain: pass
plain = Plain(); plain.first = a; plain.second = b; plain.again = a
case(plain, ".first", a); case(plain, ".second", b); case(plain, ".again", a)
case(plain, ".__class__", Plain)
opened = Plain(); opened.first = b; vars(opened)["é"] = c
case(opened, ".first", b); case(opened, ".é", c)
looked_at = Plain(); looked_at.second = c; vars(looked_at)
case(looked_at, ".second", c)
gap = Plain(); gap.first = a; gap.second = b; del gap.first
case(gap, ".second", b)
replaced = Plain(); replaced.__dict__ = {"given": a}
case(replaced, ".given", a)
class Slots: __slots__ = ("x", "__hidden")
class MoreSlots(Slots): __slots__ = ("y", "__dict__")
slots = MoreSlots(); slots.x = a; slots.y = b; slots.z = c; slots._Slots__hidden = c
case(slots, ".x", a); case(slots, ".y", b); case(slots, ".z", c); case(slots, "._Slots__hidden", c)
Wide = type("Wide", (), {"__slots__": [f"s{n}" for n in range(200)]})
wide = Wide()
for n in range(200):
    setattr(wide, f"s{n}", [n]); case(wide, f".s{n}", getattr(wide, f"s{n}"))
for base, value in [(list, [a]), (tuple, [a]), (dict, {}), (int, 2**70), (str, ""), (OSError, 1)]:
    derived = type("Derived", (base,), {})(value); derived.extra = b
    case(derived, ".extra", b)
    if base in (list, tuple): case(derived, "[0]", a)

for sequence in [[a, b, a], (a, b, a), collections.deque([a, b, a])]:
    case(sequence, "[0]", a); case(sequence, "[1]", b); case(sequence, "[2]", a)
for mapping in [{a: b}, collections.OrderedDict({a: b}), collections.defaultdict(Item, {a: b})]:
    case(mapping, "<key>", a); case(mapping, "[*]", b)
case(mapping, ".default_factory", Item)
secret = "".join("secret")
case({secret: a}, "<key>", secret); case({secret: a}, "[*]", a)
case({a}, "[*]", a); case(frozenset([a]), "[*]", a)
case(types.MappingProxyType({1: a}), "<mapping> > [*]", a)
case({1: a}.values(), "<mapping> > [*]", a)
case(iter([a]), "<iterable> > [0]", a); case(iter({a: 1}), "<iterable> > <key>", a)
case(enumerate([a]), "<iterable> > <iterable> > [0]", a); case(filter(a, ()), "<function>", a)
case(zip([a]), "<iterables> > [0] > <iterable> > [0]", a); case(map(a, ()), "<function>", a)
case(types.SimpleNamespace(x=a), ".x", a)
case(slice(a, b, c), ".stop", b)
buffer = bytearray(9)
case(memoryview(buffer), "<buffer> > .obj", buffer)

class Owner(Item):
    shared = a
    def method(self): pass
    value = property(method)
    static = staticmethod(method)
owner = Owner()
case(Owner, ".shared", a); case(Owner, ".__mro__ > [0]", Owner); case(Owner, ".__base__", Item)
case(Owner, ".__bases__ > [0]", Item); case(Owner, ".value > .fget", Owner.method)
case(Owner, ".static > .__func__", Owner.method)
case(owner.method, ".__self__", owner); case(owner.method, ".__func__", Owner.method)
case(buffer.append, ".__self__", buffer); case(buffer.__len__, ".__self__", buffer)
case(super(Owner, owner), ".__self__", owner)
case(int, ".bit_length > .__objclass__", int)
case(sys.modules[__name__], ".owner", owner); case(sys.modules, "['json']", json)

def outer(left, right):
    def inner(x=c, *, y=b) -> a: return left, right
    return inner
inner = outer(a, b); inner.tag = c; inner.__annotations__
case(inner, ".__closure__ > closure left > .cell_contents", a)
case(inner, ".__closure__ > closure right > .cell_contents", b)
case(inner, ".__defaults__ > [0]", c); case(inner, ".__kwdefaults__ > [*]", b)
case(inner, ".__annotations__ > [*]", a); case(inner, ".tag", c)
case(inner, ".__code__", inner.__code__); case(inner, ".__globals__ > ['plain']", plain)
case(outer.__code__, ".co_consts", outer.__code__.co_consts)
scope = {"it's": a}; exec("def f(): pass", scope)
case(scope["f"], r".__globals__ > ['it\'s']", a)

def fail(argument):
    captured = b
    def reader(): return captured
    try:
        raise KeyError(c)
    except KeyError:
        raise ValueError from OSError(a)
def catch():
    try: fail(a)
    except ValueError as error: return error
error = catch()
frame = error.__traceback__.tb_next.tb_frame
case(error, ".__traceback__ > .tb_next > .tb_frame", frame)
case(error, ".__context__ > .args > [0]", c); case(error, ".__cause__ > .args > [0]", a)
case(frame, "local argument", a); case(frame, "local captured > .cell_contents", b)
case(frame, ".f_back", error.__traceback__.tb_frame); case(frame, ".f_code", fail.__code__)

def generate(kept):
    for _ in [b]: yield
async def wait(kept): await types.coroutine(generate)(b)
async def produce(kept): yield
generator = generate(a); next(generator)
coroutine = wait(a); coroutine.send(None)
for holder, prefix in [(generator, "gi"), (coroutine, "cr"), (produce(a), "ag")]:
    hop = f".{prefix}_frame > " if sys.version_info < (3, 11) else ""
    case(holder, hop + "local kept", a)
    case(holder, f".{prefix}_code", getattr(holder, f"{prefix}_code"))
hop = ".gi_frame > " if sys.version_info < (3, 11) else ""
stack = "<stack> > <iterable>" if sys.version_info < (3, 15) else "<stack>"  # no iterator there
case(generator, hop + stack + " > [0]", b)

case(weakref.ref(a, inner), ".__callback__", inner)
partial = functools.partial(inner, a, y=b)
case(partial, ".func", inner); case(partial, ".args > [0]", a); case(partial, ".keywords > [*]", b)
for size in (None, 8):
    cached = functools.lru_cache(size)(lambda x, y: c); cached(a, b)
    case(cached, "<cache> > <key> > [1]", b); case(cached, "<function>", cached.__wrapped__)
case(cached, "<cached result>", c)
local = threading.local(); local.mine = a
case(local, "<threads> > [*] > ['mine']", a)
variable = contextvars.ContextVar("variable", default=b)
context = contextvars.Context(); token = context.run(variable.set, a)
case(context, "<variables> > <items> > [*]", a)
case(iter(context), "<iterable> > <items> > [*]", a)
case(variable, "<default>", b); case(token, ".var", variable)
if sys.version_info >= (3, 15):
    case(frozendict({a: b}), "<key>", a); case(frozendict({a: b}), "[*]", b)
started = produce(a)
case(started.asend(b), "<generator>", started); case(started.asend(b), "<value>", b)
case(started.aclose(), "<generator>", started)

loop = asyncio.new_event_loop()
done = loop.create_future(); done.set_result(a)
failed = loop.create_future(); failed.set_exception(error)
pending = loop.create_future()
async def block(): await pending
task = loop.create_task(block()); loop.run_until_complete(asyncio.sleep(0))
case(done, "._result", a); case(done, "._loop", loop); case(failed, "._exception", error)
case(task, "._coro", task.get_coro()); case(task, "._fut_waiter", pending)
case(pending, "<callback> > .__self__", task)
named = loop.create_task(block(), name=secret); case(named, "<name>", secret)
cancelled = loop.create_future(); cancelled.cancel(a); case(cancelled, "._cancel_message", a)
if sys.version_info >= (3, 14):
    case(pending, "<awaited by>", task)

finish([(id(holder), names, id(target)) for holder, names, target in cases])
"""


def test_each_kind_of_name(python, tmp_path):
    dump = dump_of(python, tmp_path, CASES)
    assert [names for holder, names, to in dump.facts if to not in dump.follow(holder, names)] == []
    assert dump.caveats == []


def test_no_name_is_wrong(python, tmp_path):
    """Every name that Python can spell is evaluated in the process that was dumped."""
    source = """
        import argparse, ast, asyncio, decimal, email.message, logging, sqlite3, subprocess, typing
        import unittest.mock, xml.etree.ElementTree
        def snapshot():
            known = {id(item): item for item in gc.get_objects()}
            pending = list(known.values())
            for item in pending:
                for other in gc.get_referents(item):
                    if id(other) not in known:
                        known[id(other)] = other
                        pending.append(other)
            del known[id(sys.modules)], known[id(globals())]
            return known
        def evaluate(item, name):
            if name[0] == "[":
                base = next(base for base in type(item).__mro__ if "__getitem__" in vars(base)
                            and base.__module__ in ("builtins", "collections"))
                return base.__getitem__(item, ast.literal_eval(name[1:-1]))
            if name == ".__class__":
                return type(item)
            if isinstance(item, type) and name[1:] in vars(type):
                return vars(type)[name[1:]].__get__(item)
            return object.__getattribute__(item, name[1:])
        def check(known=snapshot()):
            export = [os.environ["GCDUMP"], "export", "heap.gcdump", "--to", "rows"]
            right, wrong = 0, []
            for row in map(json.loads, subprocess.check_output(export).splitlines()):
                if row.get("id") not in known:
                    continue
                item = known[row["id"]]
                for kind, key in [("refs", "names"), ("unseen", "unseen_names")]:
                    for target, name in zip(row.get(kind, []), row.get(key, [])):
                        if not name or name[0] not in ".[" or name == "[*]":
                            continue
                        # A class shows a view of its dict, and annotations are made on demand.
                        if name in (".__dict__", ".__annotations__"):
                            continue
                        try:
                            found = id(evaluate(item, name))
                        except (AttributeError, LookupError) as error:
                            found = error
                        right += found == target
                        if found != target:
                            wrong.append(f"{type(item).__name__} {name}")
            return right, wrong
        finish(check)
    """
    right, wrong = json.loads(run(python, tmp_path, source, env={"GCDUMP": str(GCDUMP)}).stdout)
    assert right > 50_000
    assert wrong == []


def test_labels_and_places(python, tmp_path):
    source = """
        import socket
        class Outer:
            class Inner: pass
            def generate(self):  # function
                x = (1,
                     2)
                yield x  # generator
                yield
        def fail():
            for _ in range(300):
                pass
            """ + "\n" * 300 + """
            raise OSError  # frame
        try:
            fail()
        except OSError as error:
            frame = error.__traceback__.tb_next.tb_frame
        generator = Outer().generate(); next(generator)
        inner = Outer.Inner()
        file, closed, connection = open("app.py", "rb", 0), open("app.py", "rb", 0), socket.socket()
        closed.close()
        borrowed = open(file.fileno(), "rb", 0, closefd=False)
        finish(dict(ids(function=Outer.generate, generator=generator, frame=frame, inner=inner,
                        cls=Outer.Inner, module=json, file=file, closed=closed, borrowed=borrowed,
                        connection=connection), fds=[file.fileno(), connection.fileno()]))
    """  # fmt: skip
    dump = dump_of(python, tmp_path, source)
    lines = (tmp_path / "app.py").read_text().splitlines()
    for name in ["function", "generator", "frame"]:
        assert dump[name]["file"].endswith("app.py")
        assert lines[dump[name]["line"] - 1].endswith(f"# {name}")
    assert dump["function"]["label"] == dump["generator"]["label"] == "Outer.generate"
    assert dump["frame"]["label"] == "fail"
    assert dump["cls"]["label"] == dump.type("inner")["name"] == "__main__.Outer.Inner"
    assert (dump["module"]["label"], dump["module"]["file"][-16:]) == ("json", "json/__init__.py")
    for name, fd in zip(["file", "connection"], dump.facts["fds"]):
        assert (dump[name]["open"], dump[name]["label"]) == (True, f"fd {fd}")
    assert not dump["closed"].get("open") and not dump["borrowed"].get("open")


def test_awkward_names_stay_text(any_python, tmp_path):
    source = r"""
        odd = type("Ünï\n\"€😀", (), {"__qualname__": "Ünï\n\"€😀\udc80"})()
        setattr(odd, "tab\t\udc80", odd)
        long = type("x" * 5000, (), {})()
        finish(ids(odd=odd, long=long))
    """
    dump = dump_of(any_python, tmp_path, source)
    assert dump.type("odd")["name"] == '__main__.Ünï\n"€😀\\udc80'
    assert dump.facts["odd"] in dump.follow("odd", [".tab\t\\udc80"])
    assert dump.type("long")["name"].endswith("xxx...")


PRIVATE = """
    text, data = "-".join(["top", "secret"]), b"-".join([b"raw", b"secret"])
    keys = [text, 7, (1, "x"), -2.5, None, data, object(), "y" * 99]
    table = {key: [] for key in keys}
    numbers = [2**62, -(10**9), 1e100, 3.0]
    finish(dict(ids(text=text, data=data, table=table), numbers=[*map(id, numbers)]), previews=%s)
"""


def test_contents_stay_out_by_default(python, tmp_path):
    dump = dump_of(python, tmp_path, PRIVATE % False)
    assert "-secret" not in gcdump("export", tmp_path / "heap.gcdump", "--to", "rows").stdout
    assert {name for name, _ in dump.edges("table")} == {"[*]", "<key>"}


def test_previews(python, tmp_path):
    dump = dump_of(python, tmp_path, PRIVATE % True)
    assert dump.header["previews"]
    assert (dump["text"]["preview"], dump["data"]["preview"]) == ("'top-secret'", "b'raw-secret'")
    numbers = [dump[number]["preview"] for number in dump.facts["numbers"]]
    assert numbers == ["4611686018427387904", "-1000000000", "1e+100", "3.0"]
    keys = [
        "'top-secret'",
        "7",
        "(1, 'x')",
        "-2.5",
        "None",
        "b'raw-secret'",
        "*",
        f"'{'y' * 40}...'",
    ]
    assert [name for name, _ in dump.edges("table") if name != "<key>"] == [f"[{k}]" for k in keys]


def test_roots(python, version, tmp_path):
    source = """
        import atexit, contextvars, mistakes, threading
        class Item: pass
        facts = {}
        def note(name):
            item = Item(); facts[name] = id(item)
            return item
        ready, never = threading.Event(), threading.Lock()
        never.acquire()
        def work():
            in_thread = note("in_thread")
            facts["thread"] = threading.get_ident()
            ready.set(); never.acquire()
        threading.Thread(target=work, daemon=True).start(); ready.wait()
        atexit.register(print, note("at_exit"))
        mistakes.keep_in_c_variable(note("in_c"))
        contextvars.ContextVar("variable").set(note("in_context"))
        def generate():
            in_generator = note("in_generator")
            yield finish(dict(facts, modules=id(sys.modules)))  # here
        next(generate())
    """
    dump = dump_of(python, tmp_path, source)
    roots = {root["object"]: root for root in dump.roots}
    in_thread, in_generator = roots[dump.facts["in_thread"]], roots[dump.facts["in_generator"]]
    assert (in_thread["root"], in_thread["label"]) == ("local in_thread", "work")
    assert (in_thread["kind"], in_thread["thread"]) == ("frame", dump.facts["thread"])
    assert in_generator["root"] == "local in_generator"
    assert (tmp_path / "app.py").read_text().splitlines()[in_generator["line"] - 1].endswith("here")
    assert roots[dump.facts["in_c"]]["root"] == "C variable of mistakes"
    named = {(root["root"], root["kind"]): root["object"] for root in dump.roots}
    assert named["sys.modules", "modules"] == dump.facts["modules"]
    context = named["context variables", "thread"]
    assert dump.facts["in_context"] in dump.follow(context, ["<variables>", "<items>", "[*]"])
    spare = dump.spare_counts()
    arguments = next(
        key for key in dump.objects if ("[0]", dump.facts["at_exit"]) in dump.edges(key)
    )
    assert spare[arguments] == (version == "3.14-incremental")  # whose atexit.register leaks it
    assert spare[in_thread["object"]] == spare[in_generator["object"]] == 0
