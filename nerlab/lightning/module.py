"""The Lightning modules."""

import inspect
import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any, ClassVar, Self

import torch
from torch import Tensor

from nerlab.automatic import TYPICAL, CorpusProfile, filled
from nerlab.corpus.document import Document
from nerlab.defaults import Optim, neural_defaults, packaged
from nerlab.errors import NerlabError, suggest
from nerlab.features.spec import ModelSpec
from nerlab.inference.loading import PathLike
from nerlab.inference.saved import FORMAT_VERSION, check_version, packed, unpacked
from nerlab.inference.tagger import Tagger
from nerlab.inference.torch_engine import TorchEngine, open_weights
from nerlab.lightning import migration
from nerlab.lightning.averaging import EMA
from nerlab.lightning.data import NERDataModule
from nerlab.lightning.loaders import Documents
from nerlab.lightning.metric import SpanMetric
from nerlab.lightning.optimiser import LazyAdamW, Schedule, lazy_tables, schedule
from nerlab.lightning.packages import Callback, LightningModule
from nerlab.models.batch import Batch
from nerlab.models.fine_tuning import carry_over, inherited, refuse_changes
from nerlab.models.hints import HintLoss
from nerlab.models.network import Network
from nerlab.models.preparing import make_spec
from nerlab.models.registry import CLASSICAL, arguments, checked_settings, model_class
from nerlab.ops.backends import full_precision
from nerlab.settings import build

_ENDLESS = 1000  # Lightning's own max_epochs, where none is given
_USUAL_EPOCHS = 15


class TaggerModule(LightningModule):
    """Trains a neural model under any Trainer. Make one with `from_data` or `load_from_checkpoint`.

    It logs train/loss, and precision, recall and f1 under val/ and test/. Every checkpoint opens in `nerlab.load`.

    Example:
        module = nerlab.TaggerModule.from_data(data, "bilstm_crf", lr=0.01)
        pl.Trainer(max_epochs=1).fit(module, data)
    """

    key: ClassVar[str | None] = None  # the model that a subclass trains
    model: Network

    def __init__(
        self,
        spec: ModelSpec | None = None,
        optim: dict[str, Any] | None = None,
        seed: int = 1,
        fine_tuning: bool = False,
    ) -> None:
        """Without a spec, the network is built when a checkpoint is loaded."""
        super().__init__()
        common = packaged("train")
        given = common["optim"] | {"average": 0} | (optim or {})
        self.optim = build(Optim, filled(given, common["auto"], TYPICAL), "optim.")
        self.seed = seed
        self._scores_silver = False
        self._max_epochs: int | None = None  # the Trainer's, while the Tuner searches for a rate
        self.metric = SpanMetric()
        self.hint_loss: HintLoss | None = None
        self._sparse_tables: list[torch.nn.Embedding] = []
        self.about: dict[str, Any] = {}  # the data's, for the model card
        self.fine_tuning = fine_tuning
        self.logs_to_logger = True  # or else only for callbacks
        self.scores: dict[str, float] | None = None  # on dev, of the weights as they now are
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
        self.hparams.update(model=model, optim=asdict(self.optim), seed=self.seed, fine_tuning=self.fine_tuning)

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
            scheme: the tags that it learns; "bioes" by default.
            head: "crf", or "nested" for entities inside entities.
            init_from: a trained model to fine-tune, which decides the architecture.
            seed: for the order of batches and the dropout. By default it is that of `seed_everything`.
            settings: the `model.*` and `optim.*` keys, without their prefix.
        """
        known, weights = open_weights(init_from) if init_from else (None, {})
        key = known.model if known else model or cls.key or "bilstm_crf"
        if key in CLASSICAL:
            raise NerlabError(f"{key} is fitted in one call, with no Trainer. Use nerlab.train('model={key}').")
        own, optim, tables = neural_defaults(key)
        optim["average"] = 0
        if "batch_size" in settings:
            raise NerlabError("batch_size belongs to the data module. Give it to NERDataModule.")
        optim |= {name: settings.pop(name) for name in optim if name in settings}
        if unknown := [name for name in settings if name not in own and name not in arguments(model_class(key))]:
            raise NerlabError(f"{key} has no setting {unknown[0]}. {suggest(unknown[0], [*own, *optim])}")
        if known:
            refuse_changes(known, settings | {"model": model or cls.key, "scheme": scheme})
            scheme = known.scheme.name
            head = head or known.head
        splits = data.read(known.known if known else None)
        corpus = CorpusProfile.of(splits.train, splits.silver, splits.spaced)
        optim = filled(optim, tables, corpus) | {"batch_size": data.suit_batch_size(tables, splits)}
        wanted = inherited(known, {"class_vectors": own.get("class_vectors")} | settings) if known else own | settings
        checked = checked_settings(key, filled(wanted, tables, corpus))
        spec = make_spec(splits, data.settings, key, checked, scheme or "bioes", head or "crf", known)
        seed = int(os.environ.get("PL_GLOBAL_SEED", 1)) if seed is None else seed
        module = cls(spec, optim, seed, bool(known))
        if known:
            carry_over(known, weights, module.model)
        else:
            module.model.load_pretrained()
        module.about = {"seed": module.seed, "data": splits.about}
        data.attach(module)
        return module

    @classmethod
    def load_from_checkpoint(cls, *arguments: Any, **options: Any) -> Self:
        """As Lightning's own, which would drop in silence the keywords that it does not know.

        Here the `optim.*` keys, such as `lr`, replace those of the checkpoint, and any other is refused.
        """
        changes = {name: options.pop(name) for name in Optim.__annotations__ if name in options}
        if "batch_size" in changes:
            raise NerlabError("batch_size belongs to the data module. Give it to NERDataModule.")
        load = super().load_from_checkpoint
        own = inspect.signature(cls).parameters
        takes_any = any(parameter.kind == parameter.VAR_KEYWORD for parameter in own.values())
        for name in options.keys() - own.keys() - inspect.signature(load).parameters.keys():
            if not takes_any:
                raise NerlabError(f"a checkpoint's {name} cannot change here. Use from_data(data, init_from=…).")
        module = load(*arguments, **options)
        module._change_optim(**changes)
        module._match_hint_loss()
        return module

    def _change_optim(self, **changes: Any) -> None:
        self.optim = build(Optim, asdict(self.optim) | changes, "optim.")
        self.hparams["optim"] = asdict(self.optim)

    @property
    def lr(self) -> float:
        """`optim.lr`, under the name by which Lightning's Tuner sets it."""
        return self.optim.lr

    @lr.setter
    def lr(self, rate: float) -> None:
        self._change_optim(lr=rate)

    @property
    def spec(self) -> ModelSpec:
        """Everything about the model but its weights."""
        if not hasattr(self, "model"):
            name = type(self).__name__
            raise NerlabError(f"this module has no network. Make one with {name}.from_data or load_from_checkpoint.")
        return self.model.spec

    def forward(self, batch: Batch) -> Tensor:
        """Emissions [batch, time, tags]"""
        return self.model.head(self.model(batch), batch)

    def loss(self, batch: Batch) -> Tensor:
        """The negative log-likelihood of each sentence, plus any loss from hints, [batch]. It needs no Trainer."""
        if batch.ids not in (None, self.spec.fingerprint):
            raise NerlabError(
                "this batch was made for another module. Call data.attach(module), and ask for a new loader."
            )
        if self.hint_loss is None or "hints" not in batch:
            return self.model.loss(batch)
        states = self.model(batch)
        return self.model.head.loss(states, batch) + self.optim.hints * self.hint_loss(states, batch)

    def setup(self, stage: str) -> None:
        if isinstance(data := self.trainer.datamodule, NERDataModule):  # type: ignore[attr-defined]
            data.attach(self)

    @contextmanager
    def _training_state(self, seed: int) -> Iterator[None]:
        """Dropout drawn from the batch's own seed, and sparse gradients for the tables, both for this step alone."""
        generator = torch.cuda.default_generators[self.device.index] if self.on_gpu else torch.default_generator
        before = generator.get_state()
        generator.manual_seed(seed)
        for table in self._sparse_tables:
            vars(table)["sparse"] = True
        try:
            yield
        finally:
            generator.set_state(before)
            for table in self._sparse_tables:
                vars(table)["sparse"] = False

    @torch.compiler.disable
    def _log_loss(self, summed: Tensor, sentences: int, batch_idx: int) -> None:
        if self._is_loss_wanted(batch_idx):
            self.log("train/loss", summed / sentences, batch_size=sentences, logger=self._to_logger)

    @torch.compiler.disable(recursive=False)
    def training_step(self, batch: Batch, batch_idx: int) -> dict[str, Tensor]:
        with self._training_state(batch.seed):
            total = self.loss(batch).sum()
        self.scores = None
        summed = total.detach()
        self._log_loss(summed, len(batch), batch_idx)
        if self.trainer.world_size > 1:  # DDP waits for every gradient, and a batch with no word leaves weights unused
            total = total + 0 * sum(weight.view(-1)[0] for weight in self.parameters() if weight.requires_grad)
        return {"loss": total / batch.size, "summed": summed}

    def _is_loss_wanted(self, batch_idx: int) -> bool:
        """Logging costs a tenth of a small step. A run keeps its own history, so there it is only for callbacks."""
        trainer: Any = self.trainer
        if self.logs_to_logger or trainer.is_last_batch or batch_idx % max(trainer.log_every_n_steps, 1) == 0:
            return True
        return any(getattr(callback, "monitor", None) == "train/loss" for callback in trainer.callbacks)

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "_current_fx_name":  # Lightning sets it fifty times a step, and nn.Module's checks are slow
            self.__dict__[name] = value
        else:
            super().__setattr__(name, value)

    def transfer_batch_to_device(self, batch: Any, device: torch.device, dataloader_idx: int) -> Any:
        if isinstance(batch, Batch):
            return batch.to(device)
        return super().transfer_batch_to_device(batch, device, dataloader_idx)

    @property
    def _to_logger(self) -> bool | None:
        return None if self.logs_to_logger else False

    @torch.compiler.disable
    def _tag(self, texts: Sequence[Any]) -> list[Document]:
        """In full precision and through the tagger, so that the scores are those of the saved model."""
        with full_precision(self.device):
            return Tagger(TorchEngine(self.model, caches=True)).predict(texts)

    @torch.compiler.disable
    def _score(self, batch: Documents, batch_idx: int, loader: int) -> None:
        """With several loaders, each one's scores are logged at its last batch, where Lightning adds its index."""
        predicted = self._tag(batch.documents)
        self._scores_silver = batch.is_silver
        with torch.inference_mode(False):  # the counts outlive the Trainer's inference mode
            self.metric.update(predicted, batch.documents, batch.unlabelled)
        if len(counts := self._loader_lengths()) > 1 and batch_idx + 1 == counts[loader]:
            scores = self._report()
            if loader == 0 and not self.trainer.testing:
                self.scores = scores

    def _loader_lengths(self) -> Sequence[float]:
        trainer = self.trainer
        if trainer.testing:
            return trainer.num_test_batches
        return trainer.num_sanity_val_batches if trainer.sanity_checking else trainer.num_val_batches

    def _report(self) -> dict[str, float]:
        with torch.inference_mode(False):
            scores = {name: float(value) for name, value in self.metric.compute().items()}
            self.metric.reset()
        split = "test" if self.trainer.testing else "val"
        for name, value in scores.items():  # every process has the same figure, which a mean might round
            shown = "agreement" if name == "f1" and self._scores_silver else name
            options: dict[str, Any] = {"sync_dist": True, "reduce_fx": "max", "logger": self._to_logger}
            self.log(f"{split}/{shown}", value, prog_bar=name == "f1", batch_size=1, **options)
        return scores

    def validation_step(self, batch: Documents, batch_idx: int, dataloader_idx: int = 0) -> None:
        self._score(batch, batch_idx, dataloader_idx)

    def on_validation_epoch_end(self) -> None:
        if len(self._loader_lengths()) == 1:
            self.scores = self._report()

    def test_step(self, batch: Documents, batch_idx: int, dataloader_idx: int = 0) -> None:
        if dataloader_idx:
            self.validation_step(batch, batch_idx, dataloader_idx)
        else:  # a subclass's validation_step need not take the index
            self.validation_step(batch, batch_idx)

    def on_test_epoch_end(self) -> None:
        if len(self._loader_lengths()) == 1:
            self._report()

    def predict_step(self, batch: Documents | Sequence[Any], batch_idx: int, dataloader_idx: int = 0) -> list[Document]:
        """A batch may also be a list of whatever `Tagger.predict` takes, such as strings."""
        return self._tag(batch.documents if isinstance(batch, Documents) else batch)

    def configure_callbacks(self) -> list[Callback]:
        has_own = any(isinstance(callback, EMA) for callback in self.trainer.callbacks)  # type: ignore[attr-defined]
        return [EMA(self.optim.average)] if self.optim.average and not has_own else []

    def _rate(self, step: int) -> float:
        """The schedule is as long as the Trainer's limit. Where there is none, it has the default length."""
        trainer = self.trainer
        batches = self.trainer.num_training_batches
        if not 0 < batches < math.inf:  # not known yet
            return schedule(self.optim, 0, 1)
        steps = math.ceil(batches / trainer.accumulate_grad_batches)
        limits = [trainer.max_steps / steps, 0 if trainer.max_epochs == _ENDLESS else trainer.max_epochs or 0]
        return schedule(self.optim, (step + 1) / steps, min((n for n in limits if n > 0), default=_USUAL_EPOCHS))

    def configure_optimizers(self) -> Any:
        assert self.spec  # which refuses a module that has no network
        optimiser = LazyAdamW(self, self.optim, self.fine_tuning)
        return {
            "optimizer": optimiser,
            "lr_scheduler": {"scheduler": Schedule(optimiser, lambda step: self._rate(step)), "interval": "step"},
        }

    def configure_gradient_clipping(
        self, optimizer: Any, gradient_clip_val: float | None = None, gradient_clip_algorithm: str | None = None
    ) -> None:
        if isinstance(optimizer, LazyAdamW) and gradient_clip_algorithm != "value":
            optimizer.max_norm = gradient_clip_val
        else:
            self.clip_gradients(optimizer, gradient_clip_val, gradient_clip_algorithm)

    def on_train_start(self) -> None:
        """The length of an epoch is known only now, and the Trainer's limit may differ from a checkpoint's."""
        for config in self.trainer.lr_scheduler_configs:
            if isinstance(scheduler := config.scheduler, Schedule):
                scheduler.refresh()
        if any(type(callback).__name__ == "_LRCallback" for callback in self.trainer.callbacks):  # type: ignore[attr-defined]
            # The Tuner sets its own number of steps, but a small corpus would reach max_epochs before them.
            self._max_epochs = self.trainer.fit_loop.max_epochs
            self.trainer.fit_loop.max_epochs = -1
        # Sparse gradients are quicker on a CPU. DDP and clipping by value cannot take them, and a GPU would wait.
        trainer = self.trainer
        is_ours = all(isinstance(optimiser, LazyAdamW) for optimiser in trainer.optimizers)
        on_one_cpu = trainer.world_size == 1 and self.device.type == "cpu"
        is_sparse = is_ours and on_one_cpu and trainer.gradient_clip_algorithm != "value"
        self._sparse_tables = lazy_tables(self.model) if is_sparse else []

    def on_train_end(self) -> None:
        if self._max_epochs is not None:
            self.trainer.fit_loop.max_epochs = self._max_epochs
            self._max_epochs = None

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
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
        self.scores = entry["about"].get("dev")
        self.about = self.about or entry["about"]
        if is_new := not hasattr(self, "model"):
            self._build(ModelSpec.from_files(unpacked(entry["files"])))
        elif self.spec.vocabulary_file() != unpacked({"own": entry["files"]["vocabularies.json"]})["own"]:
            raise NerlabError("this checkpoint has other vocabularies than the module. Use load_from_checkpoint.")
        if entry["format_version"] == 1:
            migration.upgrade_weights(checkpoint)
            if not is_new and self.trainer.state.fn == "fit" and "optimizer_states" in checkpoint:
                batches = len(self.trainer.datamodule.train_dataloader())  # type: ignore[attr-defined]
                optimiser = LazyAdamW(self.model, self.optim, self.fine_tuning)
                migration.upgrade_training(checkpoint, optimiser, batches, self.trainer.accumulate_grad_batches)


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
