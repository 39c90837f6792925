import os


class _P(dict):
    def __call__(self, name, default):
        return self.get(name, default)


P = _P({k: float(v) for k, v in (a.split("=") for a in os.environ.get("P", "").split())})
