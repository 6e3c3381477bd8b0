import json

import pytest
from support.paths import CHECKOUT

TABLES = sorted((CHECKOUT / "refmodel" / "standards").rglob("*.json"))


@pytest.mark.parametrize("table", TABLES, ids=lambda table: table.name)
def test_each_table_says_where_it_came_from(table):
    assert json.loads(table.read_text())["origin"]
    assert f"`{table.name}`" in (CHECKOUT / "docs/sources.md").read_text()
