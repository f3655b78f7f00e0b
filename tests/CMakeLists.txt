find_package(GTest REQUIRED)

# One test program for each folder here, linked with the code that it tests.
function(patchsieve_suite folder)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cc)
  add_executable(${folder}_test ${sources})
  target_compile_options(${folder}_test PRIVATE -O0)
  target_link_libraries(${folder}_test PRIVATE ${ARGN} GTest::gmock GTest::gtest_main)
  add_test(NAME ${folder} COMMAND ${folder}_test)
endfunction()

foreach(folder core intake instrument schema sandbox storage worker coordinator)
  patchsieve_suite(${folder} ${folder})
endforeach()
patchsieve_suite(project project intake)
find_package(cppzmq REQUIRED)
patchsieve_suite(protocol coordinator cppzmq)
target_compile_definitions(storage_test PRIVATE
  TEST_DATA="${CMAKE_CURRENT_SOURCE_DIR}/storage" TEST_OUTPUT="${CMAKE_CURRENT_BINARY_DIR}")
add_subdirectory(fuzz)
