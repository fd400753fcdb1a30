"""Reading a result back, whole, from the JSON that we wrote."""

from pathlib import Path

from bene_ooc.model.errors import InputError
from bene_ooc.model.graphs import topological_order
from bene_ooc.readers import text
from bene_ooc.readers.networks import json_document
from bene_ooc.results.result import FORMAT, Stored


def read_result(path: Path) -> Stored:
    document = json_document(path, text.read_text(path))
    if isinstance(document.get("format"), int) and document["format"] > FORMAT:
        raise InputError(
            f"{path} has format version {document['format']}, newer than {FORMAT}: upgrade bene-ooc"
        )
    try:
        result = Stored(document)
        if sorted(topological_order(result.parents)) != sorted(result.local_scores):
            raise KeyError("parents")
        return result
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        raise InputError(
            f"{path} is not a network that bene-ooc saved (see {error}): save one as FILE.json"
        ) from error
