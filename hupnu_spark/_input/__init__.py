"""Files and frames to validated lines: `formats` parse, `columns` get roles, `values` are read, `lines` are checked."""
