"""Households, classes and workplaces: people who share the value of a feature."""

from collections.abc import Mapping
from typing import Any, ClassVar

from epimesa.disease.process import Process
from epimesa.engine.geography import Geography, Layer, Mixing, Start
from epimesa.support.errors import EpimesaError, one_of
from epimesa.worlds.base import World, one_place, refuse_own_exposure


class Clusters(World):
    """People with the same value of a feature are all each other's contacts.

        people = pd.DataFrame({"household": np.arange(1000) // 4})
        EpidemicModel(SIR(beta=0.2, gamma=0.25), {"I": 10}, population=people, world=Clusters("household"))

    The exposure is the number of infectious people among the other members. With `mixing="frequency"` it
    is their share of the other members. Somebody with a missing or negative value is in no cluster, and
    writing the feature moves the person. A large cluster costs no more for each person than a small one.
    """

    _read_once: ClassVar[Mapping[str, str]] = dict.fromkeys(["feature", "mixing"], "")

    def __init__(self, feature: str, mixing: str = "density") -> None:
        if not isinstance(feature, str):
            raise EpimesaError(
                f"Clusters was given a {type(feature).__name__}; give the name of a feature or of a column "
                "of the population table, as in Clusters('household')."
            )
        self.feature, self.mixing = feature, one_of(mixing, ["density", "frequency"], "mixing")

    def lay_out(self, disease: Process, initial: Mapping[str, Any]) -> tuple[Geography, Start]:
        refuse_own_exposure(self)
        layer = Layer(Mixing.CLUSTERS, feature=self.feature, per_member=self.mixing == "frequency")
        return one_place(layer, disease, initial)

    def __repr__(self) -> str:
        return f"Clusters({self.feature!r}, mixing={self.mixing!r})"
