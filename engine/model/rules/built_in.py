"""The rules that `--rule` knows by name."""

from engine.model.rules import deffuant, hegselmann_krause

RULES = {
    rule.name: rule
    for rule in (deffuant.DEFFUANT, hegselmann_krause.ONE_AT_A_TIME, hegselmann_krause.ALL_AT_ONCE)
}
