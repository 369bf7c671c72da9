"""reachlab's NEF populations as Nengo ensembles, in single precision as ours are."""

import warnings

import nengo
import numpy as np

from .common import Array, Tables

# Nengo works out top rates that it never uses, and warns where a shifted bias leaves none.
warnings.filterwarnings("ignore", module="nengo.neurons")
nengo.rc["precision"]["bits"] = "32"
nengo.rc["decoder_cache"]["enabled"] = "False"


class Population:
    def __init__(self, group: str) -> None:
        units, ranges, encoders, decoders = (table[table.group == group] for table in TABLES)
        self.biases, self.centres, self.scales = (
            units.bias.to_numpy(),
            ranges.centre.to_numpy(),
            ranges.scale.to_numpy(),
        )
        self.encoders: Array = encoders.pivot(index="bit", columns="dimension", values="weight").to_numpy()
        self.decoders: Array = decoders.pivot(index="dimension", columns="bit", values="weight").to_numpy()

    def ensemble(self, part: slice = slice(None), **keys: object) -> nengo.Ensemble:
        """It represents (value − centre) / scale."""
        encoders = self.encoders[part]
        gains = np.linalg.norm(encoders, axis=1)
        return nengo.Ensemble(*encoders.shape, encoders=encoders, gain=gains, bias=self.biases[part], **keys)


TABLES = [Tables().read("reach_build", table) for table in ("units", "ranges", "encoders", "decoders")]
POPULATIONS = {group: Population(group) for group in Tables().read("reach_build", "populations").group}
