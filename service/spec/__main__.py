from pathlib import Path

from service.spec import documents

for name, text in documents().items():
    (Path("docs") / name).write_text(text, encoding="utf-8")
