from types import ModuleType

available: tuple[str, ...]
bounding: ModuleType
compiler: str
passes: ModuleType
variant: str
