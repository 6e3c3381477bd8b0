"""Read a metric's Python source into steps. The source is parsed, and never run."""

import ast
from collections.abc import Sequence
from functools import partial, reduce
from typing import Any

from goldcell.refmodel.mapping.user_metric.steps import Step
from goldcell.refmodel.mapping.user_metric.values import (
    BUILT_IN,
    Recorder,
    Refusal,
    Result,
    row,
    single,
)

FUNCTION = "metric"
_MAX_VISITS = 20_000

Names = dict[str, Any]

_SIGNS: dict[type, str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.LShift: "<<", ast.RShift: ">>"},
    **{ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^"},
}
_WHOLE = "a metric works in whole numbers; for 0.75 * x write 3 * x >> 2"
_BUILT_IN = f"{', '.join(BUILT_IN)} and the file's own functions"


class Reader:
    """Raises Refusal, and then ``recorder.line`` says where."""

    def __init__(self) -> None:
        self.recorder = Recorder()
        self._apply, self._visits = self.recorder.apply, 0
        self._globals: Names = {}

    def read(self, module: ast.Module, count: int) -> list[tuple[Step, int]]:
        self._block(module.body, self._globals)
        function = self._globals.get(FUNCTION)
        if not isinstance(function, ast.FunctionDef):
            raise Refusal(f"the file ends without `def {FUNCTION}(a, b):`")
        self._at(function)
        inputs = [self.recorder.record(Step("input", value=n)) for n in range(count)]
        result = single(self._call(function, tuple(inputs)))
        if not isinstance(result, Result):
            raise Refusal(f"{FUNCTION} does not depend on the distances")
        return self.recorder.needed_for(result)

    def _at(self, node: ast.stmt | ast.expr) -> None:
        self.recorder.line = node.lineno
        self._visits += 1
        if self._visits > _MAX_VISITS:
            raise Refusal("this takes too long to read; a metric is a short formula")

    def _call(self, function: ast.FunctionDef, given: tuple[Any, ...]) -> Any:
        declared = function.args
        own = [argument.arg for argument in declared.posonlyargs + declared.args]
        missing = max(len(own) - len(given), 0)
        if missing > len(declared.defaults) or (len(given) > len(own) and not declared.vararg):
            raise Refusal(
                f"{function.name} has {len(own)} arguments, but is given {len(given)} numbers"
            )
        defaults = declared.defaults[len(declared.defaults) - missing :]
        names = dict(zip(own, given + self._values(defaults, {}), strict=False))
        if declared.vararg:
            names[declared.vararg.arg] = given[len(own) :]
        return self._returned(function.body, names)

    def _returned(self, body: Sequence[ast.stmt], names: Names) -> Any:
        result = self._block(body, names)
        if result is None:
            raise Refusal("the function can end here without a return")
        return result

    def _block(self, body: Sequence[ast.stmt], names: Names) -> Any:
        """What the statements return, or None."""
        for index, statement in enumerate(body):
            self._at(statement)
            match statement:
                case ast.Pass() | ast.Expr(ast.Constant(str())):
                    pass
                case ast.FunctionDef(decorator_list=[]) if names is self._globals:
                    names[statement.name] = statement
                case ast.Assign([target], value) | ast.AnnAssign(target, _, ast.expr() as value):
                    self._assign(target, self._value(value, names), names)
                case ast.AugAssign(target, sign, value):
                    operands = self._values([target, value], names)
                    self._assign(target, self._arithmetic(sign, *operands), names)
                case ast.Return(ast.expr() as value) if names is not self._globals:
                    return self._value(value, names)
                case ast.If() if any(isinstance(x, ast.Return) for x in ast.walk(statement)):
                    ways = (
                        [*statement.body, *body[index + 1 :]],
                        [*statement.orelse, *body[index + 1 :]],
                    )
                    condition = self._value(statement.test, names)
                    results = [self._returned(way, dict(names)) for way in ways]
                    return self.recorder.choose(condition, *results)
                case ast.If():
                    self._branch(statement, names)
                case ast.Import() | ast.ImportFrom():
                    raise Refusal(f"a metric imports nothing; it can call {_BUILT_IN}")
                case _:
                    raise Refusal("a metric has only plain functions, assignments, if and return")
        return None

    def _branch(self, statement: ast.If, names: Names) -> None:
        condition, one, other = self._value(statement.test, names), dict(names), dict(names)
        self._block(statement.body, one)
        self._block(statement.orelse, other)
        names |= {n: self.recorder.choose(condition, one[n], other[n]) for n in one if n in other}

    def _assign(self, target: ast.expr, value: Any, names: Names) -> None:
        match target:
            case ast.Name(name):
                names[name] = value
            case ast.Tuple(parts) | ast.List(parts) if len(parts) == len(row(value)):
                for part, item in zip(parts, value, strict=True):
                    self._assign(part, item, names)
            case _:
                raise Refusal("assign to a name, or to one name for each value")

    def _values(self, nodes: Sequence[ast.expr], names: Names) -> tuple[Any, ...]:
        values: tuple[Any, ...] = ()
        for node in nodes:
            if isinstance(node, ast.Starred):
                values = row(values + row(self._value(node.value, names)))
            else:
                values += (self._value(node, names),)
        return values

    def _value(self, node: ast.expr, names: Names) -> Any:
        self._at(node)
        match node:
            case ast.Constant(int(number)):
                return single(int(number))
            case ast.Constant(float()):
                raise Refusal(_WHOLE)
            case ast.Name(name):
                if name not in names and name not in self._globals:
                    raise Refusal(f"{name[:60]!r} is not defined")
                return names.get(name, self._globals.get(name))
            case ast.Tuple(parts) | ast.List(parts):
                return self._values(parts, names)
            case ast.BinOp(left, sign, right):
                return self._arithmetic(sign, self._value(left, names), self._value(right, names))
            case ast.UnaryOp(sign, operand):
                first = {ast.UAdd: ("+", 0), ast.USub: ("-", 0), ast.Invert: ("-", -1)}
                return self._apply(*first.get(type(sign), ("==", 0)), self._value(operand, names))
            case ast.Compare(left, signs, rights):
                sides = [self._value(side, names) for side in (left, *rights)]
                return reduce(
                    partial(self._apply, "&"), map(self._compare, signs, sides, sides[1:])
                )
            case ast.BoolOp(ast.And(), parts):
                return reduce(lambda x, y: self._apply("if", x, y, x), self._values(parts, names))
            case ast.BoolOp(ast.Or(), parts):
                return reduce(lambda x, y: self._apply("if", x, x, y), self._values(parts, names))
            case ast.IfExp(test, chosen, otherwise):
                return self.recorder.choose(
                    *(self._value(x, names) for x in (test, chosen, otherwise))
                )
            case ast.Subscript(whole, index):
                items, place = row(self._value(whole, names)), self._value(index, names)
                if place not in range(-len(items), len(items)):
                    raise Refusal(f"an index must be a fixed number below {len(items)}")
                return items[place]
            case ast.ListComp(item, [loop]) | ast.GeneratorExp(item, [loop]) if not loop.ifs:
                items = row(self._value(loop.iter, names))
                return tuple(self._with(loop.target, x, item, dict(names)) for x in items)
            case ast.Call(ast.Name(name), arguments, []):
                return self._named_call(node, name, self._values(arguments, names))
            case ast.Call():
                raise Refusal(f"a metric can call {_BUILT_IN}, without keywords")
        raise Refusal("a metric has only whole numbers, arithmetic, comparisons, lists and calls")

    def _with(self, target: ast.expr, value: Any, item: ast.expr, names: Names) -> Any:
        self._assign(target, value, names)
        return self._value(item, names)

    def _named_call(self, call: ast.expr, name: str, arguments: tuple[Any, ...]) -> Any:
        self._at(call)
        if isinstance(function := self._globals.get(name), ast.FunctionDef):
            result = self._call(function, arguments)
            self._at(call)
            return result
        if name not in BUILT_IN:
            raise Refusal(f"a metric can call {_BUILT_IN}, not {name[:60]!r}")
        return self.recorder.built_in(name, arguments)

    def _arithmetic(self, sign: ast.operator, x: Any, y: Any) -> Any:
        if isinstance(sign, ast.FloorDiv):
            return self.recorder.divide(x, y)
        if isinstance(sign, ast.Pow):
            return self.recorder.power(x, y)
        if type(sign) not in _SIGNS:
            raise Refusal(_WHOLE if isinstance(sign, ast.Div) else "a metric has no % or @")
        return self._apply(_SIGNS[type(sign)], x, y)

    def _compare(self, sign: ast.cmpop, x: Any, y: Any) -> Any:
        if isinstance(sign, ast.Eq | ast.NotEq):
            holds = self._apply("==", x, y)
        elif isinstance(sign, ast.Lt | ast.GtE):
            holds = self._apply("<", x, y)
        elif isinstance(sign, ast.Gt | ast.LtE):
            holds = self._apply("<", y, x)
        else:
            raise Refusal("compare with <, <=, >, >=, == or !=")
        inverted = isinstance(sign, ast.NotEq | ast.GtE | ast.LtE)
        return self._apply("^", holds, 1) if inverted else holds
