# Its CMake package would also ask for the headers of every compression library.
find_library(ROCKSDB rocksdb REQUIRED)

add_library(storage STATIC campaigns.cc database.cc knowledge.cc)
target_link_libraries(storage PUBLIC core PRIVATE ${ROCKSDB} cereal::cereal)
