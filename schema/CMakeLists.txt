patchsieve_library(schema PUBLIC core instrument)
