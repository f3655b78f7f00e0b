patchsieve_library(intake PUBLIC core PRIVATE Boost::headers nlohmann_json::nlohmann_json)
