"""Label Studio's protocol for a machine-learning back end. Its offsets count code points."""

from dataclasses import dataclass
from typing import Any
from xml.etree import ElementTree

from fastapi import APIRouter, Request, Response

from nerlab.corpus.text.document import Document
from nerlab.errors import NerlabError
from nerlab.inference.server.service import Service, answered, json_response, version_of

_EXAMPLE = '{"tasks": [{"data": {"text": "…"}}], "label_config": "<View>…</View>"}'


@dataclass(frozen=True)
class Interface:
    """The parts of a project's labelling configuration that a prediction must name."""

    from_name: str = "label"
    to_name: str = "text"
    key: str = "text"  # in a task's data
    spellings: tuple[tuple[str, str], ...] = ()  # a label that a model may give, and the project's value for it

    @classmethod
    def parse(cls, config: Any) -> "Interface":
        """From the first <Labels> whose toName is a <Text>."""
        if not config:
            return cls()
        if not isinstance(config, str) or "<!DOCTYPE" in config:
            raise NerlabError("label_config must be the project's XML, with no DOCTYPE.")
        try:
            root = ElementTree.fromstring(config)
        except (ElementTree.ParseError, ValueError) as error:
            raise NerlabError(f"label_config is not XML ({error}).") from None
        texts = {tag.get("name"): tag.get("value", "") for tag in root.iter("Text")}
        fetched = {tag.get("name") for tag in root.iter("Text") if tag.get("valueType", "").lower() == "url"}
        for labels in root.iter("Labels"):
            if (target := labels.get("toName", "")) in fetched:
                raise NerlabError(
                    'with valueType="url", a task holds only its text\'s address. Import the texts themselves.'
                )
            if target in texts:
                spellings = tuple(
                    (name.strip(), label.get("alias") or label.get("value", ""))
                    for label in labels.iter("Label")
                    for name in label.get("predicted_values", "").split(",")
                )
                return cls(labels.get("name", ""), target, texts[target].removeprefix("$"), spellings)
        raise NerlabError("the project has no <Labels> whose toName is a <Text>. Use the NER template.")

    def text_of(self, task: Any) -> str:
        data = task.get("data") if isinstance(task, dict) else None
        if isinstance(data, dict):
            text = data.get(self.key, data.get("$undefined$"))  # the key of a line from an uploaded text file
            if isinstance(text, str):
                return text
        raise NerlabError(f"a task has no text under data.{self.key}. Check the <Text> tag's value.")

    def prediction(self, document: Document, version: str) -> dict[str, Any]:
        """Its score is that of the least sure entity, so that sorting by score brings up the doubtful tasks."""
        spellings = dict(self.spellings)
        result = []
        for span in answered(document).entities:
            label = spellings.get(span.label, span.label)
            value = {"start": span.start, "end": span.end, "text": span.text, "labels": [label]}
            region = {"from_name": self.from_name, "to_name": self.to_name, "type": "labels", "value": value}
            result.append(region if span.confidence is None else region | {"score": span.confidence})
        score = min((region["score"] for region in result if "score" in region), default=1.0)  # type: ignore[type-var]
        return {"model_version": version, "score": score, "result": result}


def routes(service: Service) -> APIRouter:
    router = APIRouter(prefix="/label-studio")

    @router.get("/health")
    async def health() -> dict[str, str]:
        return {"status": "UP"}

    @router.post("/setup")
    async def setup(request: Request) -> dict[str, str]:
        """The body holds a user's token, so none of it is kept or logged."""
        await service.read(request, '{"project": "1", "schema": "<View>…</View>"}')
        return {"model_version": version_of(service.tagger)}

    @router.post("/webhook")
    async def webhook() -> dict[str, str]:
        """Events are acknowledged and ignored: training is `nerlab train`'s job."""
        return {"status": "ok"}

    @router.post("/predict")
    async def predict(request: Request) -> Response:
        given = await service.read(request, _EXAMPLE)
        if not isinstance(given.get("tasks"), list):
            raise NerlabError(f"tasks must be a list, as in {_EXAMPLE}.")
        interface = Interface.parse(given.get("label_config"))
        texts = [interface.text_of(task) for task in given["tasks"]]
        tagger = service.tagger
        version = version_of(tagger)
        results = await service.tag(request, tagger, texts, lambda document: interface.prediction(document, version))
        return json_response({"results": results})

    return router
