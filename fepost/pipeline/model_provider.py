"""Where a job's models come from: result files here, or a specimen."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, Protocol

from fepost.core.paths import existing_file
from fepost.job.files import LoadedJob
from fepost.job.schema import Assess, Job, Load
from fepost.model.data import ModelData
from fepost.model.reading import read_data, reader_for


class ModelProvider(Protocol):
    job: Job
    models: dict[Path, ModelData]  # those that are open

    def open(self, name: Path) -> ModelData: ...

    def inputs(self) -> list[Path]: ...

    def loads_for(self, table: Assess) -> tuple[Load, ...]: ...

    def is_linear(self, table: Assess) -> bool:
        """False if another load needs another solve."""

    def remarks(self, table: Assess) -> tuple[Iterable[str], Iterable[str]]:
        """Warnings and doubts."""

    def undisturbed(self) -> tuple[float, float, float] | None:
        """A place where the stress is known to be uniform, so that no mesh is too coarse there."""

    def record(self) -> dict[str, Any]: ...


class FileProvider:
    def __init__(self, loaded: LoadedJob) -> None:
        self._loaded, self.job, self.models = loaded, loaded.job, dict[Path, ModelData]()

    def open(self, name: Path) -> ModelData:
        path, table = existing_file(self._loaded.file(name)), self.job.model
        if path.resolve() not in self.models:
            options: dict[str, Any] = table.model_dump(include={"field", "components"})
            options["mesh"] = table.mesh and self._loaded.file(table.mesh)
            if self.models:  # a load's file may be of another kind than the model's
                options = {key: options[key] for key in reader_for(path).options}
            self.models[path.resolve()] = read_data(path, units=table.units, **options)
        return self.models[path.resolve()]

    def inputs(self) -> list[Path]:
        companions = [path for model in self.models.values() for path in model.source.companions]
        return [*self.models, *companions]

    def loads_for(self, table: Assess) -> tuple[Load, ...]:
        return self.job.load

    def is_linear(self, table: Assess) -> bool:
        return True

    def remarks(self, table: Assess) -> tuple[Iterable[str], Iterable[str]]:
        return (), ()

    def undisturbed(self) -> None:
        return None

    def record(self) -> dict[str, Any]:
        return {}
