"""A checked study: its description, and the variables that follow from that."""

from dataclasses import dataclass
from functools import cached_property

from cranksweep._study.schema.description import Description
from cranksweep._study.schema.variables import Variables


@dataclass(frozen=True)
class Study(Description):
    @cached_property
    def variables(self) -> Variables:
        return Variables(self)
