"""`threads` on suspended greenlets, against the frames that greenlet itself gives."""

import json

import pytest

from packages import environment_with
from support import gcdump, report, run_script

APP = """
    import gcdump, greenlet, json, sys
    def wait():
        greenlet.getcurrent().parent.switch()
    def plain():
        data = bytes(1 << 20)
        wait()
    def produce():
        data = bytes(1 << 20)
        yield wait()
    def relay():
        yield from produce()
    def in_generators():
        for _ in relay(): pass
    def through_c():
        sorted(map(lambda _: list(produce()), [0]))
    def switching_generator():
        data = bytes(1 << 20)
        yield greenlet.getcurrent().parent.switch()
    def generator_on_top():
        next(switching_generator())
    async def fetch():
        data = bytes(1 << 20)
        wait()
    def in_coroutine():
        fetch().send(None)
    def deep(left=400):
        return deep(left - 1) if left else in_generators()

    def frames_of(frame):
        while frame:
            yield [frame.f_code.co_name, frame.f_lineno]
            frame = frame.f_back
    runs = plain, in_generators, through_c, generator_on_top, in_coroutine, deep
    waiting = [greenlet.greenlet(run) for run in runs]
    for each in waiting: each.switch()
    unstarted, finished = greenlet.greenlet(plain), greenlet.greenlet(int)
    finished.switch()
    if "inspected" in sys.argv:  # greenlet then rewrites the links between the frames
        [each.gr_frame for each in waiting]
    gcdump.dump("heap.gcdump")
    print(json.dumps({id(each): list(frames_of(each.gr_frame)) for each in waiting}))
"""


@pytest.mark.parametrize("state", ["untouched", "inspected"])
def test_every_frame_of_a_suspended_greenlet_is_shown(python, version, state, tmp_path):
    if version == "3.13-free-threaded":
        pytest.skip("greenlet does not support this build")
    done = run_script(python, tmp_path, APP, state, env=environment_with("greenlet", version))
    stacks = report("threads", tmp_path / "heap.gcdump", "--limit", "0")["stacks"]
    greenlets = {str(stack["ids"][0]): stack for stack in stacks if stack["kind"] == "greenlet"}
    assert {
        key: [[frame["function"].rpartition(".")[2], frame["line"]] for frame in stack["frames"]]
        for key, stack in greenlets.items()
    } == json.loads(done.stdout)
    assert all(1 << 20 < stack["bytes"] < 2 << 20 for stack in greenlets.values())
    text = gcdump("threads", tmp_path / "heap.gcdump", "--limit", "0").stdout
    assert "\n  through_c " in text and " \N{MULTIPLICATION SIGN} 401\n" in text
    assert report("analyze", tmp_path / "heap.gcdump")["findings"] == []
