from types import ModuleType

available: tuple[str, ...]
compiler: str
passes: ModuleType
variant: str
