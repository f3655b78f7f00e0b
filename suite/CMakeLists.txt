patchsieve_library(suite PUBLIC sandbox PRIVATE nlohmann_json::nlohmann_json)
