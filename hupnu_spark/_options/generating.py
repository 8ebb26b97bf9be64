"""What `hupnu generate` takes."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

from hupnu_spark._errors import InputError
from hupnu_spark._options.declaring import Call, Flag
from hupnu_spark._options.running import SessionOptions

_MOST = {"transactions": 10**13, "items": 10**12, "length": 10**4}


@dataclass(frozen=True, kw_only=True)
class Generate(Call, SessionOptions):
    TITLE: ClassVar[str] = "What to make"

    fimi_file: str | None = None
    transactions: Annotated[int | None, Flag("Make up this many transactions.", "N")] = None
    items: Annotated[int, Flag("Items to make them of. Default 1000.", "N")] = 1000
    length: Annotated[int, Flag("About their mean length. Default 10.", "N")] = 10
    loss_share: Annotated[float, Flag("The chance that an item makes a loss. Default 0.1.", "P")] = 0.1
    seed: Annotated[int, Flag("The same seed gives the same lines, on either engine. Default 0.", "N")] = 0
    output: Annotated[
        str, Flag("The Parquet file to write; on Spark, a folder. Required.", "PATH", short="-o", title="Output")
    ] = ""
    overwrite: Annotated[bool, Flag("Replace the output if it exists.", title="Output")] = False

    def __post_init__(self) -> None:
        if not self.output.strip():
            raise InputError("Give --output, the Parquet file to write.")
        if not 0 <= self.loss_share <= 1:
            raise InputError(f"--loss-share must be between 0 and 1; got {self.loss_share}.")
        for name, most in _MOST.items():
            if (value := getattr(self, name)) is not None and not 1 <= value <= most:
                raise InputError(f"--{name} must be from 1 to {most:,}; got {value}.")
