"""What a world's layers add to a person's exposure, in words and as formulas."""

from collections.abc import Iterator

from epimesa.engine.geography import Geography, Layer, Mixing
from epimesa.engine.system import INFECTIOUSNESS, SUSCEPTIBILITY

_IN_WORDS = {
    Mixing.FREQUENCY: "the infectious share of the people around them (frequency mixing)",
    Mixing.DENSITY: "the number of infectious people around them (density mixing)",
    Mixing.CAPACITY: "the number of infectious people around them over the fixed size N₀ (capacity mixing)",
    Mixing.MATRIX: "the infectious share of each group, weighted by their own group's row of a contact matrix",
    Mixing.GRAPH: "their infectious neighbours in the contact network, weighted by the edges",
    Mixing.ASKED: "their infectious contacts, which the world finds at the start of each step",
}
DIVISORS = {Mixing.FREQUENCY: "/N", Mixing.DENSITY: "", Mixing.CAPACITY: "/N₀"}


def in_words(geography: Geography) -> Iterator[str]:
    """The lines of the ODD outline on how people infect each other."""
    opening = "Interaction: a person's hazard of infection is a rate times"
    if geography.mixing is not Mixing.LAYERS:
        yield f"{opening} {_layer_in_words(geography.layers[0], geography)}."
    else:
        yield f"{opening} their exposure, which is a sum over these layers:" + "".join(
            f"\n    - `{'·'.join(layer.names)}` times {_layer_in_words(layer, geography)}."
            for layer in geography.layers
        )
    if SUSCEPTIBILITY in geography.columns:
        yield "A person's exposure is multiplied by their group's susceptibility."
    if INFECTIOUSNESS in geography.columns:
        yield "An infectious person counts as much as their group's infectiousness."


def _layer_in_words(layer: Layer, geography: Geography) -> str:
    if layer.mixing is Mixing.CLUSTERS:
        amount = "the infectious share of" if layer.per_member else "the number of infectious people among"
        return f"{amount} the others with the same `{layer.feature}`"
    if layer.timetable:
        return "the number of infectious people with whom they have a timed contact at that moment"
    words = _IN_WORDS[layer.mixing]
    return words.replace("around them", "in all groups") if geography.has_groups else words


def as_formula(geography: Geography) -> str:
    """What exposure[X] stands for, where all layers are shared."""
    terms = " + ".join("·".join([*layer.names, _term(layer, geography)]) for layer in geography.layers)
    if not geography.has_groups:
        return f"exposure[X] = {terms}."
    if SUSCEPTIBILITY in geography.columns:
        terms = f"{SUSCEPTIBILITY}ᵢ·({terms})"
    return (
        f"In group i, exposure[X] = {terms}. Xⱼ is X with the counts and columns of group j. "
        "C is a contact matrix, whose row i is the person exposed."
    )


def _term(layer: Layer, geography: Geography) -> str:
    if not geography.has_groups:
        return f"X{DIVISORS[layer.mixing]}"
    people = f"{INFECTIOUSNESS}ⱼ·Xⱼ" if INFECTIOUSNESS in geography.columns else "Xⱼ"
    if layer.mixing is Mixing.MATRIX:
        return f"Σⱼ C{f'[{layer.names[-1]}]' if layer.names else ''}ᵢⱼ·{people}/Nⱼ"
    return f"(Σⱼ {people})" + {Mixing.FREQUENCY: "/(Σⱼ Nⱼ)"}.get(layer.mixing, DIVISORS[layer.mixing])
