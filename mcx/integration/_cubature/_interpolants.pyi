from typing import final

from mcx.integration._cubature._table import PointTable

@final
class Interpolants:
    def __init__(self, table: PointTable) -> None: ...
