"""Between Spark's types and Arrow's. This is the one place that calls PySpark's conversions.

Those differ by version in just the types that are settled here first. A timestamp needs a zone from 4.1 on, and is UTC
before. One with no zone becomes `timestamp_ntz` only in later versions. Connect uses the same functions.
"""

from __future__ import annotations

import json
from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame, types
from pyspark.sql.pandas.types import from_arrow_type, to_arrow_type

from hupnu_spark._engines.spark.connection.session import is_connect
from hupnu_spark._errors import InputError


class _Unknown(types.DataType):
    """A type that the JVM has and this PySpark lacks, such as `interval` in 3.5."""

    def __init__(self, name: str) -> None:
        self._name = name

    def simpleString(self) -> str:
        return self._name


ROW_METADATA = b"org.apache.spark.sql.parquet.row.metadata"
"""The key under which Spark keeps its schema in a Parquet file."""


def fields_of(frame: DataFrame) -> list[types.StructField]:
    """`frame.schema` fails as a whole if one column has a type that PySpark cannot parse."""
    if is_connect(frame):
        return list(frame.schema.fields)
    return list(_parsed(json.loads(frame._jdf.schema().json())).fields)


def _parsed(described: Any) -> Any:
    kind = described["type"] if isinstance(described, dict) else described
    if kind == "struct":
        return types.StructType([types.StructField(one["name"], _parsed(one["type"])) for one in described["fields"]])
    if kind == "array":
        return types.ArrayType(_parsed(described["elementType"]))
    try:
        return types.StructField.fromJson({"name": "", "type": described, "nullable": True, "metadata": {}}).dataType
    except Exception:  # a user-defined type imports its class, which may raise anything
        return _Unknown(kind)


def arrow_type(kind: types.DataType) -> pa.DataType:
    """For a value or a list of values. Any other type is opaque, and no role accepts it."""
    if isinstance(kind, types.ArrayType):
        element = arrow_type(kind.elementType)
        return pa.list_(pa.field("element", element, nullable=pa.types.is_null(element)))
    if isinstance(kind, types.TimestampType):
        return pa.timestamp("us", "UTC")
    if isinstance(kind, types.CharType | types.VarcharType):
        return pa.string()
    if isinstance(kind, types.AtomicType | types.NullType):
        try:
            if not pa.types.is_nested(converted := to_arrow_type(kind)):
                return converted
        except TypeError:
            pass
    return pa.opaque(pa.null(), kind.simpleString()[:60], "Spark")


def arrow_schema(schema: types.StructType) -> pa.Schema:
    """For rows of ours, which hold no nulls, though Spark lets anything be one."""
    return pa.schema([pa.field(field.name, arrow_type(field.dataType), nullable=False) for field in schema])


def spark_type(kind: pa.DataType) -> types.DataType:
    if pa.types.is_list(kind):
        return types.ArrayType(spark_type(kind.value_type))
    if pa.types.is_unsigned_integer(kind):  # Spark has none, and reads the widest from Parquet as this decimal
        return types.DecimalType(20, 0) if kind.bit_width == 64 else types.LongType()
    if pa.types.is_timestamp(kind):
        return types.TimestampType() if kind.tz else types.TimestampNTZType()
    if pa.types.is_date(kind):
        return types.DateType()
    if not (pa.types.is_decimal256(kind) or pa.types.is_time(kind)):
        try:
            return from_arrow_type(kind)
        except TypeError:
            pass
    raise InputError(f"A Spark DataFrame cannot hold items of the type {kind}. Make them text, or use --engine local.")


def spark_schema(schema: pa.Schema) -> types.StructType:
    return types.StructType([types.StructField(field.name, spark_type(field.type)) for field in schema])


def for_jvm(columns: list[pa.Array], schema: pa.Schema) -> pa.RecordBatch:
    """Rows to hand to Spark, whose types are those of `arrow_schema`."""
    try:
        cast = [column.cast(kind) for column, kind in zip(columns, schema.types, strict=True)]
    except pa.ArrowInvalid as error:  # it keeps microseconds at best
        raise InputError(f"Spark cannot hold these items ({error}). Make them text, or use --engine local.") from None
    return pa.RecordBatch.from_arrays(cast, names=schema.names)
