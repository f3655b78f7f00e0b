# Its CMake package would also ask for the headers of every compression library.
find_library(ROCKSDB rocksdb REQUIRED)

patchsieve_library(storage PUBLIC project PRIVATE ${ROCKSDB} cereal::cereal)
