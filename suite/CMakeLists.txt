patchsieve_library(suite PUBLIC sandbox PRIVATE nlohmann_json::nlohmann_json)

patchsieve_jar(patchsieve-runner java AGENT patchsieve.runner.RunnerSpy FLAGS --release 8
  LIBRARIES junit4 junit-platform-launcher junit-platform-engine apiguardian-api testng)
