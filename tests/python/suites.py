"""Runs pytest on a small suite."""

import sys
import textwrap
from xml.etree import ElementTree

import pytest

from support import call

LIBRARY = """
class Node:
    def __init__(self):
        self.me = self

class Other(Node):
    pass

def fail():
    raise ValueError

def fail_and_remember():
    try:
        fail()
    except ValueError as error:
        remembered = error
    raise remembered

def make_class():
    return type("Made", (), {})
"""
HEADER = "import asyncio, gc, logging, unittest, warnings\nimport pytest\nfrom library import *\n"


@pytest.fixture
def suite(tmp_path):
    """Runs a test file, and gives the message of each test that failed, and pytest's output."""
    (tmp_path / "library.py").write_text(LIBRARY)
    (tmp_path / "pytest.ini").write_text("[pytest]")

    def run(source, *options, status=1, **settings):
        (tmp_path / "test_it.py").write_text(HEADER + textwrap.dedent(source))
        command = [sys.executable, "-m", "pytest", "--junitxml=result.xml", "-Werror", *options]
        done = call(*command, cwd=tmp_path, status=status, **settings)
        cases = list(ElementTree.parse(tmp_path / "result.xml").iter("testcase"))
        assert cases
        failures = {
            case.get("name"): problem.text
            for case in cases
            for problem in case
            if problem.tag in ("failure", "error")
        }
        return failures, done.stdout

    return run
