"""Random small models in PRISM's language, and random properties about them in both dialects."""

import random
from dataclasses import dataclass

# PRISM's precedence, loosest first.
CASES, IMPLIES, IFF, OR, AND, NOT, EQUAL, ORDER, SUM, PRODUCT, POWER, MINUS, ATOM = range(13)

NAMES = ["cost", "rate", "gain"]


@dataclass(frozen=True)
class Text:
    """What copar is given, and what Storm is asked in its place."""

    given: str
    for_storm: str
    level: int = ATOM

    def within(self, level: int) -> str:
        return self.given if self.level >= level else f"({self.given})"


def same(text: str) -> Text:
    return Text(text, text)


def fill(template: str, *parts: Text) -> Text:
    return Text(
        template.format(*(part.given for part in parts)),
        template.format(*(part.for_storm for part in parts)),
    )


class Questions:
    """One model, whose variable `noise` lets states merge. `A` and `W` are keywords to PRISM."""

    def __init__(self, seed: int) -> None:
        self.dice = dice = random.Random(seed)
        self.kind = dice.choice(["dtmc", "dtmc", "ctmc", "mdp", "ma"])
        self.is_storms = dice.random() < 0.6
        self.y, self.fixed = ("A", "W") if self.is_storms and dice.random() < 0.5 else ("y", "v")
        self.rewards = dice.sample(["", *NAMES], dice.randint(1, 4))

    def source(self) -> str:
        dice, y = self.dice, self.y
        lines = [
            self.kind,
            "const int K; const double half = 1/2; const bool on = true;",
            f"formula high = x>0 => b => {y}=1;",
            "module m",
            f"x : [-3..K]; {y} : [0..2] init 1; b : bool; noise : [0..1];",
            f"{self.fixed} : [0..3] init 2; up : bool init true;",
        ]
        for x in range(-3, 4):
            # Every path may reach x=3. Time passes there, so no automaton is Zeno.
            head = "<>" if self.kind == "ma" and (x == 3 or dice.random() < 0.6) else ""
            lines += [self.command(x, head) for _ in range(dice.choice([1, 1, 2]) if x < 3 else 1)]
        lines += ["endmodule", 'label "far" = x>=2;', f'label "odd" = {y}=1 | b;']
        has_action = any(line.startswith("[go]") for line in lines)
        for name in self.rewards:
            items = [f"x={dice.randint(-3, 3)} | {y}=0 : {dice.randint(1, 3)};"]
            if has_action and dice.random() < 0.5:
                items.append(f"[go] x>{dice.randint(-3, 2)} : {dice.randint(1, 2)};")
            lines += [f'rewards "{name}"' if name else "rewards", *items, "endrewards"]
        return "\n".join(lines)

    def command(self, x: int, head: str) -> str:
        dice = self.dice
        if x == 3 and dice.random() < 0.5:
            return dice.choice(["", f"{head or '[go]'} x=3 -> (up'=true);"])
        weights = dice.choice([[1.0], [0.5, 0.5], [0.25, 0.75], [0.25, 0.25, 0.5]])
        branches = []
        for index, weight in enumerate(weights):
            target = min(x + 1, 3) if index == 0 else dice.choice([x, x, dice.randint(-3, 3)])
            other = dice.choice(
                [f"({self.y}'={dice.randint(0, 2)})", "(b'=!b)", "(noise'=1-noise)"]
            )
            branches.append(f"{weight} : (x'={target}) & {other}")
        head = head or dice.choice(["[]", "[go]"])
        return f"{head} x={x} -> {' + '.join(branches)};"

    def condition(self) -> Text:
        return same(self.flat_condition(2)) if self.is_storms else self.nested_condition(3)

    def flat_condition(self, depth: int) -> str:
        """Operators in a row, which mean whatever Storm takes them to mean."""
        dice = self.dice
        has_labels = dice.random() < 0.5

        def piece() -> str:
            sign = dice.choice(["=", "=", "!=", "<", ">="])
            comparison = f"{self.flat_number()}{sign}{dice.randint(0, 2)}"
            choices = [comparison] * 4 + ["b", "up", "high", "on", "K>2", "b=high", f"x={self.y}"]
            choices += ['"far"', '"odd"', '"deadlock"', '"init"'] * has_labels
            choices += [f"({self.flat_condition(depth - 1)})"] * 2 if depth else []
            return "!" * (dice.random() < 0.2) + dice.choice(choices)

        text = piece()
        for _ in range(dice.randint(0, 3)):
            connective = dice.choice(["&", "&", "|", "|", "=>", "=>", f"? {piece()} :"])
            text += f" {connective} {piece()}"
        return text

    def flat_number(self) -> str:
        dice, y = self.dice, self.y
        atoms = [
            "x",
            "x",
            y,
            self.fixed,
            "K",
            "half",
            "-x",
            "x%3",
            "mod(x,2)",
            "-x^2",
            "2^x",
            "x/2",
        ]
        atoms += ["round(x/2)", "floor(x*half)", f"min(x,{y})", f"(b ? x : {y})", f"pow({y},2)"]
        operations = [dice.choice("+-*") + dice.choice(atoms) for _ in range(dice.randint(0, 1))]
        return dice.choice(atoms) + "".join(operations)

    def nested_condition(self, depth: int) -> Text:
        """A tree, with the fewest brackets that PRISM needs. Storm gets all of them."""
        dice = self.dice
        if depth == 0 or dice.random() < 0.2:
            if dice.random() < 0.3:
                atoms = [same(atom) for atom in ["b", "up", "on", '"far"', '"odd"', '"init"']]
                return dice.choice([*atoms, Text("high", "(x>0 => (b => y=1))")])
            sign, level = dice.choice([("=", EQUAL), ("!=", EQUAL), ("<", ORDER), (">=", ORDER)])
            return self.infix(self.nested_number(2), sign, self.nested_number(0), level)
        left, right = self.nested_condition(depth - 1), self.nested_condition(depth - 1)
        one, other = left.for_storm, right.for_storm
        return dice.choice(
            [
                self.infix(left, "&", right, AND),
                self.infix(left, "|", right, OR),
                Text(f"!{left.within(NOT)}", f"(!({one}))", NOT),
                Text(
                    f"{left.within(IFF)} => {right.within(IMPLIES)}",
                    f"((!({one})) | {other})",
                    IMPLIES,
                ),
                Text(
                    f"{left.within(IFF)} <=> {right.within(OR)}",
                    f"(({one} & {other}) | ((!({one})) & (!({other}))))",
                    IFF,
                ),
            ]
        )

    def nested_number(self, depth: int) -> Text:
        dice = self.dice
        if depth == 0 or dice.random() < 0.4:
            atoms = [same(atom) for atom in ["x", "x", "y", "v", "K", "half", "0", "1", "2"]]
            return dice.choice([*atoms, Text("mod(x,3)", "mod(x+3,3)")])
        left, right = self.nested_number(depth - 1), self.nested_number(depth - 1)
        return dice.choice(
            [
                self.infix(left, dice.choice("+-"), right, SUM),
                self.infix(left, "*", right, PRODUCT),
                self.infix(left, "/", Text("-2", "(0-2)", MINUS), PRODUCT),
                Text(f"-{left.within(MINUS)}^2", f"pow(0-{left.for_storm},2)", POWER),
                fill(dice.choice(["floor({})", "round({})", "max({},1)"]), left),
            ]
        )

    @staticmethod
    def infix(left: Text, sign: str, right: Text, level: int) -> Text:
        given = f"{left.within(level)} {sign} {right.within(level + 1)}"
        return Text(given, f"({left.for_storm} {sign} {right.for_storm})", level)

    def structure(self) -> Text:
        """How an `R` says which rewards it means."""
        index = self.dice.randrange(len(self.rewards))
        named = self.rewards[index] and f'{{"{self.rewards[index]}"}}'
        if self.is_storms:
            return same(named)
        ways = [f"{{{index + 1}}}", *[named] * bool(named), *[""] * (index == 0)]
        return Text(self.dice.choice(ways), named)

    def property(self) -> Text:
        dice = self.dice
        goal = dice.choice(["min", "max"]) if self.kind in ("mdp", "ma") else ""
        bound = dice.choice(["0", "1", "2", "K", "(K+1)"])
        first, second = self.condition(), fill("({})", self.condition())
        templates = [
            f"P{goal}=? [ F<={bound} ({{0}}) ]",
            f"P{goal}=? [ F {{0}} ]",
            f"P{goal}=? [ G {{0}} ]",
            f"P{goal}=? [ {{0}} U {{1}} ]",
            f"P{goal}=? [ F P{goal}>0.3 [ F {{0}} ] & {{1}} ]",
            f"R{{2}}{goal}=? [ F {{0}} ]",
        ]
        if self.kind != "ma":
            templates += [f"P{goal}=? [ X {{0}} ]", f"R{{2}}{goal}=? [ C<={bound} ]"]
            templates += [f"R{{2}}{goal}=? [ I={bound} ]"]
        if not goal:
            templates += ["S=? [ {0} ]", "R{2}=? [ S ]"]
        if self.is_storms:
            templates += [f"T{goal}=? [ F {{0}} ]", f"LRA{goal}=? [ {{0}} ]"]
            templates += [f'P{goal}=? [ F {{0}} & P{goal}>0.3 [ F "far" ] | {{1}} ]']
        if self.is_storms and self.kind in ("dtmc", "mdp"):
            budget = f'{{{{"{dice.choice(NAMES)}"}}}}'
            templates += [
                f"P{goal}=? [ F{budget}<=K*2 ({{0}}) ]",
                f"P{goal}=? [ {{1}} U^{{{{rew{budget}>=2}}}} {{0}} ]",
                f"P{goal}=? [ F steps<=3 ({{0}}) ]",
                f"P{goal}=? [ F {{0}} || F {{1}} ]",
                f"P{goal}=? [ F {{1}} & X {{0}} ]",
                f"R{{2}}{goal}=? [ C<=3 discount=0.5 ]",
                f"quantile(n, P{goal}>0.3 [ F{budget}<=n ({{0}}) ])",
            ]
        return fill(dice.choice(templates), first, second, self.structure())
