"""A scenario is a folder: events in, the expected results, and a note on its purpose."""

import json
import random
from collections import Counter
from decimal import Decimal
from pathlib import Path

from ledger.events.inputs import DECISION_TOPICS, INPUT_TYPES, Message

FOLDER = Path(__file__).parents[1] / "scenarios"
NAMES = sorted(path.parent.name for path in FOLDER.glob("*/expected.json"))
_KEY = ("period", "run", "participant", "account", "charge")


def path_of(name):
    return FOLDER / name / "events.jsonl"


def lines_of(name):
    return path_of(name).read_bytes().splitlines()


def messages(lines):
    return [Message(line, f"test:{number}") for number, line in enumerate(lines, 1)]


def expected(name):
    return json.loads((FOLDER / name / "expected.json").read_text())


def summed(postings):
    """Run postings by period, run, participant, account and charge, without zero sums."""
    sums = Counter()
    for posting in postings:
        if posting["run"]:
            sums[tuple(posting[field] for field in _KEY)] += Decimal(posting["amount"])
    return {key: amount for key, amount in sums.items() if amount}


def shuffled_and_repeated(lines, seed):
    """Facts change places between decisions, and some come again later, spelled differently."""
    chance, mixed, facts, seen = random.Random(seed), [], [], []
    for line in [*lines, None]:
        if line and INPUT_TYPES[json.loads(line)["type"]].TOPIC not in DECISION_TOPICS:
            facts.append(line)
            seen.append(line)
            continue
        again = chance.sample(seen, min(len(seen), len(facts) // 3))
        facts += [
            json.dumps(json.loads(fact), sort_keys=True, indent=None).encode() for fact in again
        ]
        chance.shuffle(facts)
        mixed += facts + [line] * (2 if line else 0)
        facts = []
    return mixed
