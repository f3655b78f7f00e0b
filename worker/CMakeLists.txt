patchsieve_library(worker PUBLIC protocol suite PRIVATE Threads::Threads cereal::cereal)
