"""What the findings of electrical stimulation say, and how far the confirmed sites agree."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from processors.snapshot import Stimulation

Outcome = Literal["positive", "negative", "unclear"]
_MANY = 3  # findings; one or two may well come before the first pair without effect
NO_NEGATIVE = (
    "No entry of the stimulation log reads as 'no effect', so its word for that may have been "
    "taken for a finding. Write 'none', or give the table a column 'positive' with yes or no."
)

# In English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_NO = "no|without|kein|keine|ohne|aucun|aucune|pas d|pas de|sans|sin|nessun|nessuna|senza|sem|geen"
_EFFECT = (
    "effect|response|finding|change|deficit|symptom|reaction|function|effekt|befund|reaktion"
    "|effet|reponse|efecto|respuesta|effetto|risposta|efeito|resposta|reactie"
)
_NOTHING = re.compile(
    rf"(?:{_NO})(?: (?:{_EFFECT})s?)?|none|nothing|nil|neg|negati(?:ve?|f|vo)|normal|clear|cleared"
    r"|silent|false|0(?: 0+)?|ok|nr|wnl|nad|nein|nichts|o b|unauffallig|non|rien|ras|neant|nada"
    r"|ninguno|ninguna|niente|nulla|nenhum|nee|niets|нет|无|无反应|なし"
)
_DISCHARGE = r"(?:after ?discharges?|ads?|seizures?)"
_BESIDE_THE_POINT = re.compile(
    rf"\b(?:(?:no|without) {_DISCHARGE}|(?:(?:at|up to|to) )?\d+(?: \d+)? ?ma)\b"
)
# "No speech" may be an arrest or its absence, and a discharge spreads the effect to other tissue.
_DOUBTFUL = re.compile(
    rf"\b(?:{_DISCHARGE}|{_NO}|not|none|nothing|neg|negative(?! motor)|normal|intact|n a"
    r"|unclear|inconclusive|untested|skipped)\b"
)


def outcome(finding: str, stated: bool | None = None) -> Outcome:
    """Go by the wording, unless it is `stated` whether this is a finding."""
    if stated is not None:
        return "positive" if stated else "negative"
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", finding))
    said = " ".join(_BESIDE_THE_POINT.sub("", _words(plain)).split())
    if _NOTHING.fullmatch(said):
        return "negative"
    if finding.strip() == "+":
        return "positive"
    return "unclear" if not said or "?" in finding or _DOUBTFUL.search(said) else "positive"


def outcome_of(entry: Stimulation) -> Outcome:
    """Give the `outcome` of one entry of the log."""
    return outcome(entry["finding"], entry.get("positive"))


def tasks_of(entry: Stimulation, tasks: Iterable[str]) -> list[str]:
    """Give the `named_tasks` of one entry of the log."""
    return named_tasks(entry["finding"], tasks, entry.get("positive"))


def lacks_negatives(log: Sequence[Stimulation]) -> bool:
    """Tell whether every pair had a finding. Some word for "none" was then likely not known."""
    outcomes = [outcome_of(entry) for entry in log]
    is_guessed = any("positive" not in entry for entry in log)
    return is_guessed and outcomes.count("positive") >= _MANY and "negative" not in outcomes


def named_tasks(finding: str, tasks: Iterable[str], stated: bool | None = None) -> list[str]:
    """Give the tasks whose names stand in a positive finding as whole words."""
    if outcome(finding, stated) != "positive":
        return []
    said, named = f" {_words(finding)} ", []
    for task in sorted(tasks, key=len, reverse=True):  # "left hand" does not also name "hand"
        if (name := f" {_words(task)} ").strip() and name in said:
            named.append(task)
            said = said.replace(name, " | ")
    return named


@dataclass(frozen=True)
class Counts:
    """A confusion table of contacts, with stimulation as the standard.

    `found` over `positive` is the sensitivity, and `spared` over `negative` the specificity.
    """

    found: int
    positive: int
    spared: int
    negative: int


@dataclass(frozen=True)
class Agreement:
    """Agreement with stimulation.

    `strict` by contact, or `by_neighbour`, where one beside counts.
    """

    task: str | None  # None for any finding against any task
    strict: Counts
    by_neighbour: Counts


def agreements(
    log: Sequence[Stimulation],
    confirmed: Mapping[str, set[str]],
    usable: Collection[str],
    neighbours: Iterable[tuple[str, str]],
) -> list[Agreement]:
    """Compare, contact by contact, over all tasks and for each that a finding names.

    Parameters
    ----------
    confirmed : mapping
        By task, its confirmed contacts.
    usable : collection of str
        The contacts that were analysed and are not bad.
    """
    near = {name: {name} for name in usable}
    for first, second in neighbours:
        if first in near and second in near:
            near[first].add(second)
            near[second].add(first)
    positive: dict[str | None, set[str]] = {task: set() for task in (None, *confirmed)}
    tested, unnamed = set[str](), set[str]()
    for entry in log:
        if (result := outcome_of(entry)) != "unclear":
            tested |= (own := near.keys() & entry["contacts"])
        if result == "positive":
            named = tasks_of(entry, confirmed)
            for task in (None, *named):
                positive[task] |= own
            unnamed |= set() if named else own

    def compare(task: str | None, sites: set[str], negative: set[str]) -> Agreement:
        found = positive[task]
        sites = sites & (found | negative)

        def count(reach: Mapping[str, set[str]]) -> Counts:
            hits = sum(bool(reach[name] & sites) for name in found)
            false = sum(not reach[name] & found for name in negative & sites)
            return Counts(hits, len(found), len(negative) - false, len(negative))

        return Agreement(task, count({name: {name} for name in near}), count(near))

    rows = [compare(None, set().union(*confirmed.values()), tested - positive[None])]
    for task, sites in confirmed.items():
        if positive[task]:
            # "Thumb twitch" names no task, and is no evidence against the task "hand".
            rows.append(compare(task, sites, tested - positive[task] - unnamed))
    return rows


def _words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).casefold()))
