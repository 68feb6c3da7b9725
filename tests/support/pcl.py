"""A strict interpreter for the part of PCL that the Patran plugin uses.

It refuses long lines, long or undeclared names, wrong types, overfull strings and unknown calls.
"""

import operator
import re
from dataclasses import dataclass

MAX_LINE, MAX_NAME = 80, 31

_TYPES = {"INTEGER": int, "REAL": float, "STRING": str, "LOGICAL": bool, "WIDGET": dict}
_RESERVED = {*_TYPES, "BREAK", "BY", "CASE", "CLASS", "CLASSWIDE", "CONTINUE", "DEFAULT", "DUMP"}
_RESERVED |= {"ELSE", "END", "FALSE", "FOR", "FUNCTION", "GLOBAL", "IF", "LIST", "LOCAL", "ON"}
_RESERVED |= {"REPEAT", "RETURN", "STATIC", "SWITCH", "THEN", "TO", "TRUE", "UNTIL", "WHILE"}
_TOKEN = re.compile(
    r'(?P<skip>/\*.*?\*/|^\$[^\n]*|@\n| +)|"[^"`\n]*"|\d+\.\d*(E[-+]\d+)?|\d+'
    r"|[A-Za-z_]\w*(\.\w+)?|//|[=!<]=|&&|\|\||[-+*<>!=(),\[\]\n]",
    re.S | re.M,
)
_LEVELS = (
    {"||": operator.or_},
    {"&&": operator.and_},
    {"==": operator.eq, "!=": operator.ne, "<": operator.lt, ">": operator.gt, "<=": operator.le},
    {"+": operator.add, "-": operator.sub, "//": operator.concat},
    {"*": operator.mul},
)


class PclError(AssertionError):
    pass


@dataclass
class Cell:
    """A variable or a value. Arguments are passed as cells, so a callee can fill them."""

    kind: type
    value: object = None  # a list of cells for an array
    length: int | None = None  # of a string

    @classmethod
    def of(cls, value):
        return cls(type(value), value)

    def get(self):
        if self.value is None:
            raise PclError("a variable is read before it is set")
        return [cell.get() for cell in self.value] if isinstance(self.value, list) else self.value

    def set(self, value):
        if type(value) is not self.kind or (self.length and len(value) > self.length):
            raise PclError(f"{value!r} does not fit {self}")
        self.value = value

    def allocate(self, count):
        self.value = [Cell(self.kind, None, self.length) for _ in range(count)]

    def fill(self, values):
        for cell, value in zip(self.value, values, strict=True):
            cell.set(value)


class _Return(Exception):
    pass


class Interpreter:
    def __init__(self, builtins):
        self.builtins = builtins
        self.functions, self.globals = {}, {}
        self.called = set()  # every name that any loaded text calls, run or not
        self.classes = []  # of the functions now running

    def play(self, text):
        if long := [line for line in text.splitlines() if len(line) > MAX_LINE]:
            raise PclError(f"over {MAX_LINE} columns: {long[0]}")
        program = _Parser(self, _tokens(text)).block()
        if unknown := self.called - self.functions.keys() - self.builtins.keys():
            raise PclError(f"unknown calls: {sorted(unknown)}")
        program({})

    def call(self, name, *cells):
        if name not in self.functions:
            return self.builtins[name](*cells)
        parameters, body, classwide = self.functions[name]
        self.classes.append(name.partition(".")[0])
        try:
            body(classwide | dict(zip(parameters, cells, strict=True)))
        except _Return as result:
            return result.args[0]
        finally:
            self.classes.pop()
        return None


def _tokens(text):
    tokens, at = [], 0
    while at < len(text):
        match = _TOKEN.match(text, at)
        if not match:
            raise PclError(f"cannot read {text[at : at + 30]!r}")
        if not match["skip"]:
            tokens.append(match[0])
        at = match.end()
    return [None, "\n", *reversed(tokens)]


class _Parser:
    """Turns tokens into functions of a scope, which maps names to cells."""

    def __init__(self, interpreter, tokens):
        self.interpreter, self.tokens = interpreter, tokens
        self.owner, self.classwide, self.declared, self.parameters = "", {}, set(), []

    def accept(self, *words):
        return self.tokens.pop() if self.tokens[-1] in words else None

    def expect(self, *words):
        for word in words:
            if not self.accept(word):
                raise PclError(f"expected {word!r} before {self.tokens[:-6:-1]}")

    def name(self):
        name = self.tokens.pop()
        parts = name.split(".")
        if any(not p.isidentifier() or len(p) > MAX_NAME or p.upper() in _RESERVED for p in parts):
            raise PclError(f"{name!r} is not a legal name")
        return name

    def listed(self, item, end):
        items = []
        while not self.accept(end):
            if items:
                self.expect(",")
            items.append(item())
        return items

    def block(self):
        steps = []
        while self.tokens[-1] not in ("END", "ELSE", None):
            if not self.accept("\n"):
                steps.append(self.statement())
                self.expect("\n")
        return lambda scope: [step(scope) for step in steps]

    def statement(self):
        word = self.accept("CLASS", "FUNCTION", "IF", "FOR", "WHILE", "RETURN")
        if word:
            return getattr(self, f"_{word.lower()}")()
        if self.tokens[-1] in (*_TYPES, "GLOBAL", "CLASSWIDE"):
            return self._declaration()
        target = self.operand()
        if not self.accept("="):
            return target
        value = self.expression()
        return lambda scope: target(scope).set(value(scope).get())

    def _class(self):
        self.owner = self.name() + "."
        self.block()(self.classwide)
        self.expect("END", "CLASS")
        self.owner, self.classwide, self.declared = "", {}, set()
        return lambda scope: None

    def _function(self):
        name, outer = self.owner + self.name(), set(self.declared)
        self.expect("(")
        self.parameters = parameters = self.listed(self.name, ")")
        body = self.block()
        self.expect("END", "FUNCTION")
        if not self.declared >= set(parameters):
            raise PclError(f"{name} does not declare its arguments")
        self.interpreter.functions[name] = parameters, body, self.classwide
        self.declared, self.parameters = outer, []
        return lambda scope: None

    def _declaration(self):
        shared = self.accept("GLOBAL", "CLASSWIDE") == "GLOBAL"
        kind = _TYPES[self.tokens.pop()]
        entries = [self._entry(kind, shared)]
        while self.accept(","):
            entries.append(self._entry(kind, shared))
        return lambda scope: [declare(scope) for declare in entries]

    def _entry(self, kind, shared):
        name = self.name()
        passed = name in self.parameters
        length = self.listed(self.tokens.pop, "]") if self.accept("[") else None
        size = self.listed(self.tokens.pop, ")") if self.accept("(") else None
        if name in self.declared or (kind is str and bool(length) == passed):
            raise PclError(f"{name} is declared twice, or with the wrong length")
        self.declared.add(name)

        def declare(scope):
            if not passed:
                cell = Cell(kind, None, int(length[0]) if length else None)
                if size and size != ["VIRTUAL"]:
                    cell.allocate(int(size[0]))
                scope[name] = self.interpreter.globals.setdefault(name, cell) if shared else cell
            elif scope[name].kind is not kind:
                raise PclError(f"{name} is given {scope[name]}")

        return declare

    def _condition(self):
        self.expect("(")
        condition = self.expression()
        self.expect(")")

        def holds(scope):
            truth = Cell(bool)
            truth.set(condition(scope).get())
            return truth.value

        return holds

    def _if(self):
        holds = self._condition()
        self.expect("THEN")
        otherwise = dict
        if self.tokens[-1] != "\n":
            then = self.statement()
        else:
            then = self.block()
            otherwise = self.block() if self.accept("ELSE") else otherwise
            self.expect("END", "IF")
        return lambda scope: (then if holds(scope) else otherwise)(scope)

    def _while(self):
        holds, body = self._condition(), self.block()
        self.expect("END", "WHILE")
        return lambda scope: [body(scope) for _ in iter(lambda: holds(scope), False)]

    def _for(self):
        self.expect("(")
        counter = self.operand()
        self.expect("=", "1", "TO")
        last = self.expression()
        self.expect(")")
        body = self.block()
        self.expect("END", "FOR")

        def loop(scope):
            for value in range(1, last(scope).get() + 1):
                counter(scope).set(value)
                body(scope)

        return loop

    def _return(self):
        value = None if self.tokens[-1] == "\n" else self.expression()

        def leave(scope):
            raise _Return(value and value(scope).get())

        return leave

    def expression(self, level=0):
        if level == len(_LEVELS):
            return self.operand()
        left = self.expression(level + 1)
        while symbol := self.accept(*_LEVELS[level]):
            left = _combined(_LEVELS[level][symbol], left, self.expression(level + 1))
        return left

    def operand(self):
        token = self.tokens[-1]
        if self.accept("!"):
            return _combined(operator.not_, self.operand())
        if self.accept("-"):
            return _combined(operator.neg, self.operand())
        if self.accept("("):
            return self.listed(self.expression, ")")[0]
        if self.accept("["):
            items = self.listed(self.expression, "]")
            return lambda scope: Cell(list, [item(scope) for item in items])
        if token[0] == '"' or token[0].isdigit() or token in ("TRUE", "FALSE"):
            value = _constant(self.tokens.pop())
            return lambda scope: Cell.of(value)
        return self._named(self.name())

    def _named(self, name):
        arguments = self.listed(self.expression, ")") if self.accept("(") else None
        if name not in self.declared:
            if arguments is None:
                raise PclError(f"{name} is not declared")
            self.interpreter.called.add(name)
            call = self.interpreter.call
            return lambda scope: Cell.of(call(name, *(value(scope) for value in arguments)))
        if arguments is None:
            return lambda scope: scope[name]
        return lambda scope: scope[name].value[arguments[0](scope).get() - 1]


def _combined(function, *operands):
    return lambda scope: Cell.of(function(*(operand(scope).get() for operand in operands)))


def _constant(token):
    if token[0] == '"':
        return token[1:-1]
    if token[0].isdigit():
        return float(token) if "." in token else int(token)
    return token == "TRUE"
