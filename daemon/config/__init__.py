"""Settings: from flags, then `HUBLINE_*` variables, then a TOML file, into frozen Structs."""
