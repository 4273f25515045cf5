"""Writes random small models in PRISM's language, which Storm and PRISM read alike."""

import random
from dataclasses import dataclass

KINDS = ["dtmc", "ctmc", "mdp", "ma", "pomdp"]
ACTIONS = ["", "", "a", "b", "c"]


@dataclass
class Variable:
    name: str
    # A Boolean has no range.
    bounds: tuple[int, int] | None


class Writer:
    def __init__(self, seed: int) -> None:
        self.dice = random.Random(seed)
        self.kind = KINDS[seed % len(KINDS)]
        self.shared = [self.variable("g")] if self.dice.random() < 0.4 else []
        self.modules = [
            [self.variable(f"{letter}{module}") for letter in "xy"[: self.dice.randint(1, 2)]]
            for module in range(self.dice.randint(1, 3))
        ]
        self.variables = self.shared + [own for module in self.modules for own in module]
        self.has_formula = self.has_timed = False
        self.actions = {""}

    def variable(self, name: str) -> Variable:
        least = self.dice.randint(-2, 1)
        bounds = (least, least + self.dice.choice([1, 2, 3, 5]))
        return Variable(name, None if self.dice.random() < 0.25 else bounds)

    def integer(self, depth: int = 2) -> str:
        names = [variable.name for variable in self.variables if variable.bounds]
        if depth == 0 or self.dice.random() < 0.4:
            return self.dice.choice([*names, *names, "K", "1", "2", *["f"] * self.has_formula])
        left, right = self.integer(depth - 1), self.integer(depth - 1)
        return self.dice.choice(
            [
                f"({left} + {right})",
                f"({left} - {right})",
                f"({left} * {right})",
                f"min({left}, {right})",
                f"max({left}, {right}, 0)",
                f"floor({left} / 2)",
                f"mod(max({left}, 0), 3)",
                f"({self.condition(depth - 1)} ? {left} : {right})",
            ]
        )

    def condition(self, depth: int = 2) -> str:
        if depth == 0 or self.dice.random() < 0.5:
            variable = self.dice.choice(self.variables)
            if variable.bounds is None:
                return variable.name
            order = self.dice.choice(["=", "!=", "!=", "<", "<=", ">", ">="])
            bound = self.dice.choice([self.dice.randint(*variable.bounds), self.integer(depth)])
            return f"({variable.name} {order} {bound})"
        left, right = self.condition(depth - 1), self.condition(depth - 1)
        sign = self.dice.choice(["&", "|", "|", "=>"])
        return self.dice.choice([f"({left} {sign} {right})", f"({left} & {right})", f"(!{left})"])

    def comparison(self, variable: Variable, with_least: bool = False) -> str:
        if variable.bounds is None:
            return variable.name
        order = "=" if with_least else self.dice.choice(["=", "<=", ">"])
        return f"{variable.name}{order}{variable.bounds[0] if with_least else 0}"

    def update(self, writable: list[Variable]) -> str:
        changes = []
        for variable in self.dice.sample(writable, self.dice.randint(1, len(writable))):
            if variable.bounds is None:
                value = self.dice.choice([self.condition(1), f"!{variable.name}"])
            else:
                least, greatest = variable.bounds
                free = self.dice.choice([self.integer(), f"{variable.name} + 1"])
                within = f"max({least}, min({greatest}, {free}))"
                value = self.dice.choice([within, within, str(self.dice.randint(least, greatest))])
            changes.append(f"({variable.name}'={value})")
        return " & ".join(changes) if self.dice.random() < 0.9 else "true"

    def command(self, own: list[Variable]) -> str:
        # Storm loses a rate where two timed commands lead to one state, so a model has only one.
        is_timed = self.kind == "ma" and own is self.modules[-1] and not self.has_timed
        self.has_timed |= is_timed
        action = self.dice.choice(["", "", "t"] if is_timed else ACTIONS)
        self.actions.add(action)
        share = f"min(4, max(0, {self.integer(1)})) / 4"
        weights = self.dice.choice(
            [["1"], ["p", "1-p"], ["1/3", "1/2", "1/6"], [share, f"1 - {share}"]]
        )
        if is_timed or self.kind == "ctmc":
            weights = [f"{self.dice.choice(['2', '0.5', 'K'])} * ({own})" for own in weights]
        writable = own if action else own + self.shared
        branches = " + ".join(f"{weight} : {self.update(writable)}" for weight in weights)
        head = f"<{action}>" if is_timed else f"[{action}]"
        return f"  {head} {self.condition()} -> {branches};"

    def declaration(self, variable: Variable, has_initial: bool) -> str:
        if variable.bounds is None:
            kind, initial = "bool", self.dice.choice(["true", "false"])
        else:
            kind = f"[{variable.bounds[0]}..{variable.bounds[1]}]"
            initial = str(self.dice.randint(*variable.bounds))
        gives_initial = has_initial and self.dice.random() < 0.6
        return f"{variable.name} : {kind}{f' init {initial}' * gives_initial};"

    def rewards(self, name: str) -> str:
        heads = ["", "", *(f"[{action}]" for action in sorted(self.actions))]
        items = [
            f"  {self.dice.choice(heads)} {self.condition(1)} : max({self.integer(1)}, 0) / 2;"
            for _ in range(self.dice.randint(1, 4))
        ]
        return "\n".join([f'rewards "{name}"', *items, "endrewards"])

    def source(self) -> str:
        lines = [self.kind, "const int K = 3;", "const int L = 2;", "const double p = 0.3;"]
        lines.append(f"formula f = {self.integer()};")
        self.has_formula = True
        has_initial = self.dice.random() < 0.8
        lines += [f"global {self.declaration(own, has_initial)}" for own in self.shared]
        for number, own in enumerate(self.modules):
            lines.append(f"module m{number}")
            lines += [f"  {self.declaration(variable, has_initial)}" for variable in own]
            lines += [self.command(own) for _ in range(self.dice.randint(2, 5))]
            lines.append("endmodule")
        if self.dice.random() < 0.5 and (self.kind != "ma" or len(self.modules) > 1):
            renames = [f"{variable.name}={variable.name}_copy" for variable in self.modules[0]]
            renames += self.dice.sample(["K=L", "a=d"], self.dice.randint(0, 2))
            lines.append(f"module copy = m0 [{', '.join(renames)}] endmodule")
        if not has_initial:
            sure = " & ".join(self.comparison(own, with_least=True) for own in self.variables)
            # Storm hands this to a solver that knows few functions.
            others = " & ".join(self.comparison(self.dice.choice(self.variables)) for _ in range(2))
            lines.append(f"init {sure} | {others} endinit")
        if self.kind == "pomdp":
            lines.insert(1, f"observables {self.modules[0][0].name} endobservables")
            lines.append(f'observable "seen" = {self.condition(1)};')
        lines += [f'label "{name}" = {self.condition()};' for name in ["one", "two"]]
        lines += [self.rewards(name) for name in ["cost", "time"]]
        return "\n".join(lines) + "\n"


def write(seed: int) -> str:
    return Writer(seed).source()
