"""``myospike inspect``"""

from myospike_cli import output
from myospike_cli.options import Json, ModelName, NeuronUnits


def command(model: ModelName, neuron_units: NeuronUnits = None, as_json: Json = False) -> None:
    """Describe a model: its stages, and the memory and time that it needs on the chip."""
    from myospike.chip import description
    from myospike.model.modelfile import load_model

    facts = description.facts(load_model(model), neuron_units)
    output.show(facts, as_json, lambda: output.pairs(description.in_words(facts)))
