"""What kind of animal a name stands for, however a table or a user spells it."""

from __future__ import annotations

import functools
import re

_SCIENTIFIC_NAMES = {
    "balaena mysticetus": "bowhead whale",
    "balaenoptera acutorostrata": "minke whale",
    "delphinus delphis": "common dolphin",
    "eubalaena": "right whale",
    "globicephala": "pilot whale",
    "megaptera novaeangliae": "humpback whale",
    "orcinus orca": "killer whale",
    "phocoena phocoena": "harbour porpoise",
    "stenella coeruleoalba": "striped dolphin",
    "tursiops truncatus": "bottlenose dolphin",
    "halichoerus grypus": "grey seal",
    "phoca vitulina": "harbour seal",
    "arctocephalus|callorhinus": "fur seal",
    "eumetopias|neophoca|otaria|phocarctos|zalophus": "sea lion",
}
_SPELLINGS = {
    "harbor": "harbour",
    "gray": "grey",
    "orca": "killer whale",
    "sealion": "sea lion",
    "common seal": "harbour seal",
    "whales? and dolphin": "cetacean",
    "common bottlenose": "bottlenose",
    "schweinswale?|marsouin|marsopa|marsvin|tumlare|bruinvis(sen)?|pyöriäinen|morświn": "porpoise",
    "dauphin|del(f|ph)[ií]ne?|dolfijn(en)?|golfinho|tümmler": "dolphin",
    "kegelrobben?|gråsäl(ar)?|gråsæl(er)?|havert|phoques? gri|grijze zeehond(en)?": "grey seal",
    "seehunde?|knubbsäl(ar)?|steinkobbe": "harbour seal",
    "phoque|robben?(?! island)|zeehond(en)?|foca|säl(ar)?|sæl(er)?": "seal",
}
_PINNIPEDS = {
    *("seal", "lion", "walru", "pinniped", "phoca", "pusa", "pagophilu", "cystophora"),
    *("erignathu", "halichoeru", "monachu", "neomonachu", "mirounga", "odobenu"),
}  # as _words gives them, without a final s
_CETACEANS = {"whale", "dolphin", "porpoise"}

_GENERA = {
    "phocoena|phocoenoides|neophocaena|vaquita": "porpoise",
    "delphinus|tursiops|stenella|lagenorhynchus|grampus|cephalorhynchus": "dolphin",
    "phoca|pusa|halichoerus|pagophilus|cystophora|erignathus|monachus|mirounga": "seal",
}
_NAMED = re.compile(
    r"\b(?:(harbour|grey|common|bottlenose|striped|dusky|spotted|spinner|sided|beaked|finless"
    r"|dall|risso|hector|ringed|harp|hooded|bearded|fur|monk|elephant|minke|humpback"
    r"|killer|pilot|right|bowhead|sperm|fin) (?:s )?)?"
    r"(porpoise|dolphin|whale|cetacean|seal|sea lion|walrus|pinniped|turtle|shark|(?:sea)?bird)"
    r"(?:s|es)?\b"
)


def _usual_spelling(name: str) -> str:
    text = " ".join(re.findall(r"[^\W\d_]+", name.casefold()))
    for other, usual in (_SCIENTIFIC_NAMES | _SPELLINGS).items():
        text = re.sub(rf"\b({other})s?\b", usual, text)
    return text


def _words(name: str) -> set[str]:
    words = {word.removesuffix("s") for word in _usual_spelling(name).split()}
    return words & (_PINNIPEDS | _CETACEANS) if name.endswith(".toml") else words  # of a path


def names_an_animal(name: str) -> bool:
    """Whether a name, which may be a stock's or a file's, says what kind of animal is meant."""
    return bool(_words(name) & (_PINNIPEDS | _CETACEANS))


def is_seal(name: str) -> bool:
    """Whether an English or scientific name is that of a seal, a sea lion or the walrus."""
    words = _words(name)
    return bool(words & _PINNIPEDS) and not words & _CETACEANS


def may_be_same_species(one: str, other: str) -> bool:
    """Whether one name says all that the other does, as "Harbor porpoises" does "Porpoise"."""
    first, second = _words(one), _words(other)
    return first <= second or second <= first


def animals_in(text: str) -> list[str]:
    """The kinds of animal that a title or a heading names, such as "grey seal" or "porpoise"."""
    text = _usual_spelling(text)
    for genera, animal in _GENERA.items():
        text = re.sub(rf"\b({genera})\b", animal, text)
    found = _NAMED.findall(text)
    return list(dict.fromkeys(f"{kind} {animal}".strip() for kind, animal in found))


@functools.lru_cache(maxsize=4096)
def is_an_animal(text: str) -> bool:
    """Whether some words are the name of an animal, and nothing more."""
    return bool(_NAMED.fullmatch(_usual_spelling(text))) and not re.search(r"[\d%]", text)


def may_include(one: str, other: str) -> bool:
    """Whether two of `animals_in` may be the same animal, as "pinniped" and "grey seal" may."""
    for group, member in ((one, other), (other, one)):
        if group == "pinniped" and is_seal(member):
            return True
        if group == "cetacean" and _words(member) & _CETACEANS:
            return True
    return may_be_same_species(one, other)
