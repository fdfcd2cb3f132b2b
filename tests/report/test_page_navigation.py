"""Getting around the HTML report. The steps and their assertions are in navigation_checks.js."""

import functools
import html

import pytest
import viewing
from viewing import page, shop_dumps

check = functools.partial(viewing.check, script="navigation_checks.js")


@pytest.fixture
def shop(any_python, tmp_path):
    return page("analyze", shop_dumps(any_python, tmp_path)[1])


def test_a_link_to_nothing_says_so(shop, tmp_path):
    check("missing", shop, tmp_path)


def test_the_address_follows_a_search_and_back_undoes_it(shop, tmp_path):
    check("history", shop, tmp_path)


def test_the_page_stays_still_during_a_search(shop, tmp_path):
    check("typing", shop, tmp_path)


def test_the_theme_outlasts_a_reload(shop, tmp_path):
    check("theme", shop, tmp_path)


def test_it_works_in_the_sandboxed_frame_of_a_notebook(shop, tmp_path):
    notebook = f"""<!doctype html>
        <meta charset="utf-8">
        <body style="height: 3000px; padding-top: 100px">
        <iframe sandbox="allow-scripts" width="1000" height="600" srcdoc="{html.escape(shop)}">
        </iframe>
    """
    check("frame", notebook, tmp_path)


def test_it_works_if_the_browser_refuses_to_change_the_address(shop, tmp_path):
    check("refused", shop, tmp_path)
