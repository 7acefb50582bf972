"""Settings, from `LEDGER_*` variables or flags."""

from pathlib import Path
from typing import Literal

from pydantic import Field, SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="LEDGER_", env_ignore_empty=True, hide_input_in_errors=True)

    database_url: SecretStr | None = Field(None, description="A PostgreSQL URL. Unset: an embedded server.")
    data_dir: Path = Field(Path(".ledger"), description="Where the embedded PostgreSQL keeps its data.")
    kafka_bootstrap: str | None = Field(None, description="host:port of Kafka. Unset: an embedded broker.")
    kafka_group: str = Field("settlement-ledger", description="The consumer group.")
    kafka_partitions: int = Field(4, ge=1, description="For new fact and event topics.")
    kafka_session_timeout_ms: int = Field(10_000, ge=1000, description="Until a dead member is replaced.")
    topic_prefix: str = Field("settlement", pattern=r"^[\w.-]+$", description="Starts every topic's name.")
    scheduler: bool = Field(False, description="Whether `serve` requests runs when they fall due.")
    log_level: Literal["debug", "info", "warning", "error"] = Field("info", description="The least logged.")
    log_format: Literal["text", "json"] = Field("text", description="Of the log on standard error.")

    def secrets(self) -> list[str]:
        return [value.get_secret_value() for _, value in self if isinstance(value, SecretStr)]
