"""The Lightning modules."""

import inspect
import os
from copy import deepcopy
from dataclasses import asdict
from typing import Any, ClassVar, Self

from torch import Tensor

from nerlab.errors import NerlabError
from nerlab.features.spec import ModelSpec
from nerlab.inference.store.migrations import checkpoints
from nerlab.inference.store.saved import FORMAT_VERSION, PathLike, check_version, current, packed, unpacked
from nerlab.lightning.averaging import EMA
from nerlab.lightning.batches import CorpusBatches
from nerlab.lightning.building import Start, fill_old_labels, plan_for, spec_for
from nerlab.lightning.data import NERDataModule
from nerlab.lightning.optimiser import LazyAdamW
from nerlab.lightning.stepping import Stepping
from nerlab.models.fine_tuning import carry_over
from nerlab.models.hints import HintLoss
from nerlab.models.network import Network
from nerlab.planning.keys import Optim
from nerlab.planning.plan import Plan
from nerlab.planning.stored import stored_optim
from nerlab.settings import build


class TaggerModule(Stepping):
    """Trains a neural model under any Trainer. Make one with `from_data` or `load_from_checkpoint`.

    It logs train/loss, and precision, recall and f1 under val/ and test/. Every checkpoint opens in `nerlab.load`.

    Example:
        module = nerlab.TaggerModule.from_data(data, "bilstm_crf", lr=0.01)
        pl.Trainer(max_epochs=1).fit(module, data)
    """

    key: ClassVar[str | None] = None  # the model that a subclass trains

    def __init__(
        self,
        spec: ModelSpec | None = None,
        optim: dict[str, Any] | None = None,
        seed: int = 1,
        fine_tuning: bool = False,
    ) -> None:
        """Without a spec, the network is built when a checkpoint is loaded."""
        super().__init__(stored_optim(optim), fine_tuning)
        self.seed = seed
        self.about: dict[str, Any] = {}  # the data's, for the model card
        self._trainer_settings: dict[str, Any] = {}
        if spec:
            self._build(spec)

    def _build(self, spec: ModelSpec) -> None:
        if self.key not in (None, spec.model):
            raise NerlabError(
                f"this model is a {spec.model}, not a {self.key}. Use nerlab.TaggerModule, which takes any."
            )
        self.model = Network(spec)
        self._match_hint_loss()
        self._files = dict[str, Tensor]()
        model = {"name": spec.model, "scheme": spec.scheme.name, "head": spec.head} | spec.settings
        self._note_hyperparameters(model=model, optim=asdict(self.optim), seed=self.seed, fine_tuning=self.fine_tuning)

    def _note_hyperparameters(self, **values: Any) -> None:
        """As `save_hyperparameters` would, which takes only the arguments of `__init__`. Loggers get the copy."""
        self.hparams.update(values)
        self._hparams_initial = deepcopy(self.hparams)
        self._log_hyperparams = True

    def _match_hint_loss(self) -> None:
        """A module has this layer just when its settings ask for hints, so that its checkpoints load."""
        if not self.optim.hints:
            self.hint_loss = None
        elif self.hint_loss is None:
            self.hint_loss = HintLoss(self.model.encoder.output_size)

    @classmethod
    def from_data(
        cls,
        data: NERDataModule,
        model: str | None = None,
        *,
        experiment: str | None = None,
        scheme: str | None = None,
        head: str | None = None,
        init_from: PathLike | None = None,
        seed: int | None = None,
        **settings: Any,
    ) -> Self:
        """A new module, with the vocabularies of a training split.

        Args:
            data: the corpus.
            model: a key such as "bilstm_crf", or that of your own model. A subclass knows its own.
            experiment: a recipe, such as "pretrained" or "accurate". It then sets the weight averaging too.
            scheme: the tags that it learns; "bioes" by default.
            head: "crf" or "softmax"; "nested" or "span" for entities inside entities; or the key of your own.
            init_from: a trained model to fine-tune, which decides the architecture.
            seed: for the order of batches and the dropout. By default it is that of `seed_everything`.
            settings: the `model.*` and `optim.*` keys, without their prefix, and `old_labels`.
        """
        seed = int(os.environ.get("PL_GLOBAL_SEED", 1)) if seed is None else seed
        given = {"scheme.name": scheme, "head": head, "init_from": init_from, "seed": seed}
        plan, start = plan_for(data, model or cls.key, experiment, given, settings)
        splits = data.read(start.known if start else None)
        fill_old_labels(plan, splits)
        data.planned.add(plan.optim.batch_size)
        return cls.from_plan(plan, spec_for(plan, splits, start, data.device), start, data)

    @classmethod
    def from_plan(cls, plan: Plan, spec: ModelSpec, start: Start | None, data: CorpusBatches) -> Self:
        """A module with the weights that it starts from, attached to its data."""
        module = cls(spec, asdict(plan.optim), plan.seed, start is not None)
        if start:
            carry_over(start.spec, start.weights, module.model)
        else:
            module.model.load_pretrained()
        data.attach(module)
        module.about = {"seed": plan.seed, "data": data.splits.about} | ({"base": start.lineage} if start else {})
        module._trainer_settings = {name: getattr(plan.trainer, name) for name in ("max_epochs", "gradient_clip_val")}
        return module

    @property
    def trainer_settings(self) -> dict[str, Any]:
        """The `max_epochs` and the `gradient_clip_val` that `nerlab train` would use, for a module from `from_data`."""
        return dict(self._trainer_settings)

    @classmethod
    def load_from_checkpoint(cls, *arguments: Any, **options: Any) -> Self:
        """As Lightning's own, which would drop in silence the keywords that it does not know.

        Here the `optim.*` keys, such as `lr`, replace those of the checkpoint, and any other is refused.
        """
        changes = {name: options.pop(name) for name in Optim.__annotations__ if name in options}
        if "batch_size" in changes:
            raise NerlabError("batch_size belongs to the data module. Give it to NERDataModule.")
        load = super().load_from_checkpoint
        parameters = inspect.signature(cls).parameters
        takes_any = any(parameter.kind == parameter.VAR_KEYWORD for parameter in parameters.values())
        for name in options.keys() - parameters.keys() - inspect.signature(load).parameters.keys():
            if not takes_any:
                raise NerlabError(f"a checkpoint's {name} cannot change here. Use from_data(data, init_from=…).")
        module = load(*arguments, **options)
        module._change_optim(**changes)
        module._match_hint_loss()
        return module

    def _change_optim(self, **changes: Any) -> None:
        self.optim = build(Optim, asdict(self.optim) | changes, "optim.")
        self._note_hyperparameters(optim=asdict(self.optim))

    @property
    def lr(self) -> float:
        """`optim.lr`, under the name by which Lightning's Tuner sets it."""
        return self.optim.lr

    @lr.setter
    def lr(self, rate: float) -> None:
        self._change_optim(lr=self._search.usable(rate) if self._search else rate)

    def setup(self, stage: str) -> None:
        if isinstance(data := self.trainer.datamodule, CorpusBatches):  # type: ignore[attr-defined]
            data.attach(self)

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_save_checkpoint(checkpoint)
        for callback in self.trainer.callbacks:  # type: ignore[attr-defined]
            checkpoint["state_dict"].update(callback.averaged() if isinstance(callback, EMA) else {})
        self._files = self._files or packed(self.spec.to_files())
        entry: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "files": self._files,
            "about": self.about | {"dev": self.scores},
        }
        entry["about"] |= {"dev_is_silver": True} if self._scores_silver else {}
        checkpoint["nerlab"] = checkpoint.get("nerlab", {}) | entry

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        if not isinstance(entry := checkpoint.get("nerlab"), dict):
            raise NerlabError("this checkpoint was not made by nerlab. Give one from a nerlab module.")
        check_version(entry.get("format_version"), None)
        super().on_load_checkpoint(checkpoint)
        self.scores = entry["about"].get("dev")
        self.about = self.about or entry["about"]
        if is_new := not hasattr(self, "model"):
            self._build(ModelSpec.from_files(current(unpacked(entry["files"]), {}, entry["format_version"]).files))
        elif self.spec.vocabulary_file() != unpacked({"own": entry["files"]["vocabularies.json"]})["own"]:
            raise NerlabError("this checkpoint has other vocabularies than the module. Use load_from_checkpoint.")
        is_resuming = not is_new and self.trainer.state.fn == "fit"
        checkpoints.make_current(checkpoint, self._fresh_training if is_resuming else None)

    def _fresh_training(self) -> tuple[LazyAdamW, int, int]:
        batches = len(self.trainer.datamodule.train_dataloader())  # type: ignore[attr-defined]
        return LazyAdamW(self.model, self.optim, self.fine_tuning), batches, self.trainer.accumulate_grad_batches


class BiLSTMCRF(TaggerModule):
    """The `TaggerModule` for a BiLSTM-CRF.

    Example:
        module = nerlab.BiLSTMCRF.from_data(data, hidden_size=100)
    """

    key = "bilstm_crf"


class LatticeLSTMCRF(TaggerModule):
    """The `TaggerModule` for the Lattice LSTM.

    Example:
        module = nerlab.LatticeLSTMCRF.from_data(data, lexicon="jieba")
    """

    key = "lattice_lstm"


class SoftLexiconCRF(TaggerModule):
    """The `TaggerModule` for SoftLexicon, a BiLSTM-CRF with word matches in its input.

    Example:
        module = nerlab.SoftLexiconCRF.from_data(data, lexicon="jieba")
    """

    key = "softlexicon"


class CNNCRF(TaggerModule):
    """The `TaggerModule` for dilated convolutions under a CRF.

    Example:
        module = nerlab.CNNCRF.from_data(data, scheme="bio")
    """

    key = "cnn_crf"


class TransformerCRF(TaggerModule):
    """The `TaggerModule` for a fine-tuned transformer under a CRF.

    Example:
        module = nerlab.TransformerCRF.from_data(data, encoder="google-bert/bert-base-chinese")
    """

    key = "transformer_crf"
