"""The input as blocks of whole transactions, which Spark holds. Start at `loading`."""
