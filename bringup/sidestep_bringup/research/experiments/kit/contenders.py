"""The laws that an experiment compares."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from sidestep_bringup.report import COLOURS
from sidestep_bringup.scenario import Scenario
from sidestep_controllers import load_law
from sidestep_controllers.interface.loading import BUNDLED, COMPARED
from sidestep_description.common import InputError, suggest

USUAL_PRACTICE = "slow_and_stop"
EVERY_LAW = (*COMPARED, USUAL_PRACTICE, "dls_apf:thesis", "d_apf:thesis")
_IN_KIT = (USUAL_PRACTICE, "hostile")  # the laws in this folder
PIVOTING = "+pivot"


@dataclass(frozen=True, eq=False)
class Contender:
    """A law and its parameters, under the name that the results give it."""

    name: str
    law: str  # a bundled name or a file
    colour: str
    parameters: dict[str, object] = field(default_factory=dict)
    own: bool = False  # it is the user's file

    def enter(self, scenario: Scenario) -> Scenario:
        """The scenario under this law. No image can change a bare follower's motion, so it gets none."""
        parameters = scenario.parameters | self.parameters
        update: dict[str, object] = {"law": self.law, "parameters": parameters}
        blind = self.law == "follower" and not parameters.get("shield")
        return scenario.model_copy(update=update | ({"sensing": "ideal"} if blind else {}))

    def pivoting(self) -> "list[Contender]":
        """This law without and with pivoting; or as it is, if it has no such switch."""
        switch = load_law(self.law).parameters.model_fields.get("pivot")
        if switch is None or switch.annotation is not bool:
            return [self]
        return [
            replace(self, name=self.name + PIVOTING * on, parameters=self.parameters | {"pivot": on})
            for on in (False, True)
        ]


def contenders(given: Sequence[str], compiled: bool | None = None) -> list[Contender]:
    """Each LAW or LAW:PRESET, checked. A user's file is known by its stem, unless that name is taken."""
    found: list[Contender] = []
    for text in dict.fromkeys(given):
        source, preset = (text, "") if text.endswith(".py") or ":" not in text else text.rsplit(":", 1)
        own = source not in (*BUNDLED, *_IN_KIT)
        if own and not source.endswith(".py"):
            hint = suggest(source, (*BUNDLED, *_IN_KIT))
            raise InputError(f"law '{source}' is neither bundled nor a .py file; {hint}")
        file = Path(__file__).with_name(f"{source}.py") if source in _IN_KIT else source
        law = load_law(file, compiled=compiled)
        parameters: dict[str, object] = {} if preset in ("", "default") else {"preset": preset}
        law.parameters.check(parameters)
        name = law.name + f":{preset}" * bool(parameters)
        if own and (law.name in (*BUNDLED, *_IN_KIT) or any(other.name == name for other in found)):
            name = text
        if all(other.name != name for other in found):
            spare = COLOURS[len(EVERY_LAW) :]
            colour = COLOURS[EVERY_LAW.index(name)] if name in EVERY_LAW else spare[len(found) % len(spare)]
            found.append(
                Contender(name, source if source in BUNDLED else str(law.path), colour, parameters, own)
            )
    return found
