"""Plant a fault in printed Verilog. A fault is a pattern and its replacement."""

import re


def stuck(name, value):
    """Every assignment to the register or wire gives ``value``, which may be an expression."""
    target = rf"(?:(?:^ *|\) |else ){name} <=|(?:wire [^=;]*?|assign )\b{name} =)"
    return rf"(?m)({target})[^;]*;", rf"\1 {value};"


def changed(old, new):
    return re.escape(old), new


def planted(verilog, pattern, replacement):
    faulty = re.sub(pattern, replacement, verilog)
    assert faulty != verilog, pattern
    return faulty
