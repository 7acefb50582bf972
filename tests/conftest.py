import uuid

import pytest
from hypothesis import HealthCheck, settings

from consumers.cluster import KafkaSettings
from ledger.log.writer import Writer
from service.database import open_database
from service.settings import Settings
from tests.support import servers
from tests.support.command import Command

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def postgres_url():
    with servers.postgres() as url:
        yield url


@pytest.fixture(scope="session")
def bootstrap():
    with servers.broker() as address:
        yield address


@pytest.fixture
def database_url(postgres_url):
    return servers.new_database(postgres_url)


@pytest.fixture
async def engine(database_url):
    async with open_database(Settings(database_url=database_url)) as opened:
        yield opened


@pytest.fixture
def writer(engine):
    return Writer(engine)


@pytest.fixture
def kafka(bootstrap):
    """Topics and a group of its own for each test."""
    name = f"test-{uuid.uuid4().hex[:12]}"
    return KafkaSettings(bootstrap, group=name, prefix=name, partitions=2, session_timeout_ms=6000)


@pytest.fixture
def ledger(database_url, tmp_path):
    return Command(tmp_path, database_url=database_url)
